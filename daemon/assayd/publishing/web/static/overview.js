// What an operator must see at a glance: whether each channel's number can be trusted, why not, and what to do.

import { html, quiet } from "./dom.js";
import { clock, counted, duration, estimate, figure, seconds, when } from "./format.js";
import { STATES, badge, icon, severity } from "./states.js";

// With more channels than this, the troubled ones come first and the others shrink.
const FEW_CHANNELS = 6;

export function summary(status) {
  const states = Object.values(status.channels).map((channel) => channel.state);
  return Object.entries(STATES).map(([state, { name, tally = name.toLowerCase() }]) => {
    const count = states.filter((each) => each === state).length;
    return count > 0 && badge(state, `${count} ${tally}`);
  });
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
      .map(([name, input]) => alert("failure", `The input ${name} has no value`, html("p", {}, input.problem))),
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

const needsAttention = ({ quality, flags }) =>
  quality === "uncertain" || flags.some((flag) => flag.endsWith("_limit"));

export function cards(status, chosen, live) {
  const channels = Object.entries(status.channels);
  const card = ([name, channel], compact) => {
    const content = live ? liveCard(name, channel, seconds(status.time), compact) : lostCard(name);
    const attributes = {
      class: `card ${live ? channel.state : "unknown"}`,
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
  const calm = ([, channel]) =>
    channel.state === "normal" && !Object.values(channel.values).some(needsAttention);
  return [
    group(worstFirst(channels.filter((each) => !calm(each))), false),
    group(channels.filter(calm), true),
  ];
}

export const worstFirst = (channels) =>
  [...channels].sort(([, a], [, b]) => severity(a.state) - severity(b.state));

const top = (name, state) => html("div", { class: "top" }, html("h2", {}, name), badge(state));

const lostCard = (name) => [top(name, "unknown"), html("p", { class: "verdict" }, "No live value")];

function liveCard(name, channel, now, compact) {
  const values = Object.entries(channel.values);
  const latest = values.map(([, value]) => value).find((value) => value.measured_at);
  const [first, ...others] = channel.conditions;
  return [
    top(name, channel.state),
    html("p", { class: "verdict" }, verdict(channel)),
    html(
      "div",
      { class: "values" },
      values.map(([property, value]) => reading(property, value)),
    ),
    first && explanation(first),
    !first &&
      !compact &&
      values.some(([, value]) => value.quality !== "good") &&
      channel.notes.map((note) => quiet(note)),
    others.length > 0 && quiet(`And ${counted(others.length, "more reason")}, under Condition.`),
    latest &&
      html(
        "p",
        { class: "quiet age" },
        !compact && `${latest.sample} · ${clock(latest.measured_at)} · `,
        age(latest, now),
      ),
  ];
}

function age({ measured_at }, now) {
  const elapsed = now - seconds(measured_at);
  return elapsed < -60 ? "the instrument's clock is ahead" : `${duration(elapsed)} ago`;
}

/** By the values' quality, which the outputs carry too; a state alone doesn't tell whether they can be used. */
function verdict(channel) {
  const values = Object.entries(channel.values);
  const doubtful = values.filter(([, value]) => value.quality !== "good").map(([name]) => name);
  const noun = values.length === 1 ? "value" : "values";
  if (channel.calibration === null) return "Not running";
  if (values.every(([, value]) => value.quality === "bad"))
    return channel.last_process_id ? "No current value" : "No value yet";
  if (doubtful.length === values.length) return `Do not rely on the ${noun}`;
  if (doubtful.length > 0) return `Do not rely on ${doubtful.join(", ")}`;
  if (values.some(([, value]) => value.flags.includes("no_diagnostics"))) return "Not checked for outliers";
  const which = channel.state === "function_check" ? `last product ${noun}` : noun;
  return `The ${which} can be trusted${channel.state === "maintenance_required" ? " for now" : ""}`;
}

function reading(property, found) {
  const name = html("span", { class: "property" }, property);
  if (found.value === null)
    return html("div", { class: "reading bad" }, name, html("span", { class: "number" }, "–"));
  const { value, half } = estimate(found);
  const interval = half && `95% prediction interval: ${figure(found.low, 5)} to ${figure(found.high, 5)}`;
  const tag = (text) => html("span", { class: "tag" }, text);
  return html(
    "div",
    { class: `reading ${found.quality}` },
    name,
    html("span", { class: "number" }, value),
    html(
      "span",
      { class: "interval", title: interval },
      half ? `± ${half} ${found.unit}` : `${found.unit} (no interval)`,
    ),
    found.quality !== "good" && tag("? uncertain"),
    found.flags.includes("above_limit") && tag("▲ above limit"),
    found.flags.includes("below_limit") && tag("▼ below limit"),
  );
}

export function explanation({ reason, advice }) {
  const remedy = advice && html("p", { class: "advice" }, html("strong", {}, "What to do: "), advice);
  return html("div", { class: "explanation" }, html("p", {}, reason), remedy);
}
