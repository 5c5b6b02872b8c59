// Polling the daemon, and what the viewer has chosen to look at.

import { breach, overall, valuesOf } from "./conditions.js";
import { download, get, rememberToken, token } from "./daemon.js";
import { detail } from "./detail.js";
import { html, quiet, show } from "./dom.js";
import { clock } from "./format.js";
import { about, alerts, cards, lostAlert, summary, worstFirst } from "./overview.js";
import { badge } from "./states.js";

const POLL_MS = 1000;
const LIVE_FOR_MS = 5000;
const DETAIL_POLL_MS = 2000;
const NO_DETAIL = Object.fromEntries(
  ["records", "trend", "comparison"].map((part) => [part, { error: "Loading…" }]),
);

const element = (id) => document.getElementById(id);

const chosen = { channel: null, property: null, product: "", span: "", picked: null };
let status = null;
let askedAt = 0;
let trouble = null;
let loaded = NO_DETAIL;
let loading = { at: 0, busy: false };

// By the wall clock, which unlike the steady one runs on while a laptop or phone sleeps.
const isLive = () => status !== null && trouble === null && Math.abs(Date.now() - askedAt) < LIVE_FOR_MS;

function showOverview() {
  const locked = trouble?.status === 401;
  const live = isLive();
  const lost = !live && !locked && (status !== null || trouble !== null);
  const worst = live && overall(worstFirst(Object.entries(status.channels))[0][1]).text;
  const connection = lost ? "No connection" : locked ? "Token needed" : "Connecting…";
  document.title = `${worst || connection} · assayd`;
  element("sign-in").hidden = !locked;
  element("detail").hidden = !live;
  show(
    element("refusal"),
    locked && trouble.token && trouble.token === token() && "The daemon doesn't accept that token.",
  );
  show(
    element("connection"),
    live
      ? html("span", { class: "live" }, `Live · ${clock(status.time)}`)
      : badge(lost ? "failure" : "unknown", connection),
  );
  show(
    element("alerts"),
    live ? alerts(status) : lost && lostAlert(trouble?.message ?? "it doesn't answer", status),
  );
  show(element("summary"), live && summary(status));
  show(element("channels"), status && !locked && cards(status, chosen.channel, live));
  show(element("about"), live && about(status));
}

function showDetail() {
  try {
    show(element("detail"), detail(status.channels[chosen.channel], chosen, loaded));
  } catch (error) {
    // Left as they were, the charts would pass for live.
    show(element("detail"), quiet("This channel's details can't be drawn; reload the page."));
    reportError(error);
  }
}

/** Keep the choice to what exists: a reload of the config may remove a channel or a property. */
function settleChoice() {
  const channels = Object.entries(status.channels);
  const named = (name) => channels.find(([each]) => each === name);
  const linked = channels.find(([name]) => `#${encodeURIComponent(name)}` === location.hash);
  const [channel, found] = linked ?? named(chosen.channel) ?? worstFirst(channels)[0];
  if (!Object.hasOwn(found.products, chosen.product)) chosen.product = "";
  if (channel === chosen.channel && Object.hasOwn(found.values, chosen.property)) return;
  const values = valuesOf(found);
  const troubled = values.find(([, { quality, flags }]) => quality !== "good" || breach(flags));
  const [property] = troubled ?? values[0] ?? [null];
  choose({ channel, property, product: "", picked: null }, NO_DETAIL);
}

/** `outdated` takes the place of what was loaded for the earlier choice, which must not stand under the new name. */
function choose(change, outdated = {}) {
  Object.assign(chosen, change);
  loaded = { ...loaded, ...outdated };
  showDetail();
  loadDetail();
}

async function loadDetail() {
  const mine = (loading = { at: performance.now(), busy: true });
  const { channel, property, span, picked } = chosen;
  if (status.channels[channel].calibration === null) return void (loading.busy = false);
  const part = (path, parameters) =>
    get(path, { channel, ...parameters }).catch((error) => ({
      error: `This can't be shown: ${error.message}.`,
    }));
  const [records, trend] = await Promise.all([part("page/records"), part("page/trend", { property, span })]);
  const id = picked ?? records.newest_valued_id;
  let comparison = loaded.comparison;
  if (!id) comparison = { error: records.error ?? "No process spectrum has given a value yet." };
  else if (comparison.measurement?.id !== id) comparison = await part(`page/comparison/${id}`, { property });
  if (comparison.resolved) comparison.resolution ??= await part(`page/resolution/${id}`, { property });
  if (mine !== loading) return;
  loading.busy = false;
  loaded = { records, trend, comparison };
  showDetail();
}

async function poll() {
  const began = Date.now();
  try {
    const answer = await get("api/v1/status");
    if (!answer?.channels) throw new Error("something else answered");
    // These scripts may not understand what an upgraded daemon says.
    if (status && answer.version !== status.version) location.reload();
    [status, askedAt, trouble] = [answer, began, null];
    settleChoice();
    showOverview();
    if (!document.hidden && !loading.busy && performance.now() - loading.at > DETAIL_POLL_MS) loadDetail();
  } catch (error) {
    trouble = error;
    showOverview();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

function act(event) {
  const target = event.target.closest("button, a");
  const { span, product, property, latest, report } = target?.dataset ?? {};
  if (span !== undefined) choose({ span });
  if (product !== undefined) choose({ product });
  if (property !== undefined)
    choose({ property }, { trend: NO_DETAIL.trend, comparison: NO_DETAIL.comparison });
  if (latest !== undefined) choose({ picked: null }, { comparison: NO_DETAIL.comparison });
  if (report !== undefined && token()) {
    event.preventDefault();
    download(target.href, report).catch((error) =>
      target.after(quiet(`This can't be fetched: ${error.message}.`)),
    );
  }
}

element("detail").addEventListener("click", act);
element("detail").addEventListener("pick", (event) => choose({ picked: event.detail }));
element("channels").addEventListener("click", (event) => {
  const detailTop = element("detail").getBoundingClientRect().top;
  if (event.target.closest("a") && detailTop > 0.75 * innerHeight) element("detail").scrollIntoView();
});
element("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberToken(element("token").value.trim());
  element("token").value = "";
});
addEventListener("hashchange", () => {
  if (status) settleChoice();
  showOverview();
});
// A tab that wakes must not show what it knew before it slept, even for the moment until the next answer.
document.addEventListener("visibilitychange", showOverview);
setInterval(() => isLive() || showOverview(), 500);
poll();
