// All channels at a glance, and what ails the daemon as a whole.

import { liveCard, lostCard } from "./card.js";
import { analyserCondition, overall, productCondition } from "./conditions.js";
import { html } from "./dom.js";
import { counted, recently, seconds, when } from "./format.js";
import { STATES, badge, icon, severity } from "./states.js";

// With more channels than this, the troubled ones come first and the others shrink.
const FEW_CHANNELS = 6;

export function summary(status) {
  const channels = Object.values(status.channels);
  const count = (condition, state) => channels.filter((each) => condition(each).state === state).length;
  const outside = count(productCondition, "off_limits");
  return [
    outside > 0 && badge("off_limits", `${counted(outside, "product")} outside limits`),
    Object.entries(STATES).map(([state, { name, tally = name?.toLowerCase() }]) => {
      const found = count(analyserCondition, state);
      return found > 0 && badge(state, `${counted(found, "analyser")} ${tally}`);
    }),
  ];
}

function alert(state, title, ...text) {
  return html(
    "div",
    { class: `alert ${state}` },
    icon(state),
    html("div", {}, html("strong", {}, title), text),
  );
}

export function lostAlert(cause, status) {
  const last = status ? ` Its last answer was at ${when(status.time)}.` : "";
  return alert(
    "failure",
    "No connection to the daemon: nothing on this page is live",
    html(
      "p",
      {},
      `The page asked assayd, but ${cause}.${last} See whether the service runs and the network is up.`,
    ),
  );
}

export function alerts({ storage, config, inputs, outputs }) {
  const down = Object.entries(outputs).filter(([, output]) => !output.up);
  return [
    !storage.up &&
      alert("failure", "Storage is failing: nothing is being recorded", html("p", {}, storage.problem)),
    storage.damaged_spectra > 0 &&
      alert(
        "maintenance_required",
        `${counted(storage.damaged_spectra, "stored measurement")} with a damaged spectrum`,
        html("p", {}, "Live values are not affected. Check the disk, and keep the earlier backups."),
      ),
    Object.entries(inputs)
      .filter(([, input]) => !input.up)
      .map(([name, { since, problem }]) =>
        alert(
          "failure",
          `The input ${name} has no value${since ? ` since ${recently(since)}` : ""}`,
          html("p", {}, problem),
        ),
      ),
    down.map(([name, output]) =>
      alert("failure", `The ${name} output is down`, html("p", {}, output.problem)),
    ),
    config.error &&
      alert(
        "maintenance_required",
        "The config was not reloaded: everything runs as before",
        html("pre", {}, config.error),
      ),
  ];
}

export function about({ version, config, inputs, outputs }) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return [
    Object.entries(inputs).map(([name, { up, value }]) =>
      badge(up ? "normal" : "failure", `input ${name}: ${up ? value : "no value"}`),
    ),
    Object.entries(outputs).map(([name, { up }]) =>
      badge(up ? "normal" : "failure", `${name} output ${up ? "up" : "down"}`),
    ),
    html("span", {}, `assayd ${version}`),
    config.loaded_at && html("span", {}, `Config loaded ${when(config.loaded_at)}`),
    html("span", {}, `Times are in ${zone} unless marked`),
  ];
}

export function cards(status, chosen, live) {
  const channels = Object.entries(status.channels);
  const card = ([name, channel], compact) => {
    const content = live ? liveCard(name, channel, seconds(status.time), compact) : lostCard(name);
    const attributes = {
      class: `card ${live ? overall(channel).state : "unknown"}`,
      href: `#${encodeURIComponent(name)}`,
    };
    return html("a", { ...attributes, "aria-current": name === chosen && "true" }, content);
  };
  const group = (members, compact) =>
    members.length > 0 &&
    html(
      "div",
      { class: compact ? "cards compact" : "cards" },
      members.map((each) => card(each, compact)),
    );
  if (channels.length <= FEW_CHANNELS) return group(channels, false);
  if (!live) return group(channels, true);
  const calm = ([, channel]) => severity(overall(channel).state) >= severity("stopped");
  return [
    group(worstFirst(channels.filter((each) => !calm(each))), false),
    group(channels.filter(calm), true),
  ];
}

export const worstFirst = (channels) =>
  [...channels].sort(([, a], [, b]) => severity(overall(a).state) - severity(overall(b).state));
