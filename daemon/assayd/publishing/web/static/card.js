// A channel at a glance: the product's condition, the analyser's, the values, and what to do.

import { analyserCondition, breach, inWords, productCondition, troublesOf, valuesOf } from "./conditions.js";
import { html, quiet } from "./dom.js";
import { counted, duration, estimate, figure, range, recently, seconds, signed } from "./format.js";
import { badge } from "./states.js";

export const lostCard = (name) => [top(name), badge("unknown", "No live value")];

export function liveCard(name, channel, now, compact) {
  const values = valuesOf(channel);
  const latest = values.map(([, value]) => value).find((value) => value.made_at);
  const [first, ...others] = troublesOf(channel);
  const told = verdict(channel, values);
  return [
    top(name, Object.keys(channel.products).length > 0 && (channel.product ?? "product unknown")),
    html(
      "dl",
      { class: "conditions" },
      condition("Product", productCondition(channel)),
      condition("Analyser", analyserCondition(channel)),
    ),
    html(
      "div",
      { class: "values" },
      values.map(([property, value]) => reading(property, value, channel, compact)),
    ),
    told && html("p", { class: "verdict" }, told),
    first && explanation(first),
    others.length > 0 && quiet(`And ${counted(others.length, "more reason")}, under Analyser.`),
    !compact && !channel.idle && channel.notes.filter(forOperator).map((note) => quiet(note)),
    latest &&
      html(
        "p",
        { class: "quiet age" },
        !compact && `${latest.sample} · ${recently(latest.made_at)} · `,
        `${duration(now - seconds(latest.made_at))} ago`,
      ),
  ];
}

// The check standards have panels of their own.
const forOperator = (note) => !note.startsWith("Check standard");

const top = (name, product) =>
  html("div", { class: "top" }, html("h2", {}, name), product && html("span", { class: "grade" }, product));

const condition = (subject, { state, text }) =>
  html("div", { class: subject.toLowerCase() }, html("dt", {}, subject), html("dd", {}, badge(state, text)));

/** By the values' quality, which the outputs carry too; a state alone doesn't tell whether they can be used. */
function verdict(channel, values) {
  const doubtful = values.filter(([, value]) => value.quality !== "good");
  const noun = values.length === 1 ? "value" : "values";
  if (channel.calibration === null) return "Not running";
  if (channel.idle) return null;
  if (values.every(([, value]) => value.quality === "bad"))
    return channel.last_process_id ? "No current value" : "No value yet";
  const flags = new Set((doubtful.length > 0 ? doubtful : values).flatMap(([, value]) => value.flags));
  const why = [...flags]
    .filter((flag) => !breach([flag]))
    .map(inWords)
    .join(", ");
  if (doubtful.length > 0) {
    const which =
      doubtful.length === values.length ? `the ${noun}` : doubtful.map(([name]) => name).join(", ");
    return `Do not rely on ${which}${why && `: ${why}`}`;
  }
  if (flags.has("no_diagnostics")) return "Not checked for outliers";
  const which = analyserCondition(channel).state === "function_check" ? `last product ${noun}` : noun;
  return html("span", { class: "quiet" }, `The ${which} can be trusted${why && `; ${why}`}`);
}

function reading(property, found, channel, compact) {
  const name = html("span", { class: "property" }, property);
  if (found.value === null)
    return html("div", { class: "reading bad" }, name, html("span", { class: "number" }, "–"));
  const { value, half } = estimate(found);
  const interval = half && `95% prediction interval: ${figure(found.low, 5)} to ${figure(found.high, 5)}`;
  const outside = breach(found.flags);
  const tag = (style, text) => html("span", { class: `tag ${style}` }, text);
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
    found.quality !== "good" && tag("suspect", "? suspect"),
    outside && tag("outside", `${outside === "above_limit" ? "▲" : "▼"} ${inWords(outside)}`),
    !compact && origin(found, channel).map((text) => quiet(text)),
  );
}

/** What the number is held against, and what was done to the model's value to get it. */
function origin({ limits, averaged, formula, adjust, model_value, value, low, high }, channel) {
  const shown = () => estimate({ value: model_value, low, high }).value;
  const steps = [
    adjust?.bias && `bias ${signed(adjust.bias, 6)}`,
    adjust && adjust.slope !== 1 && `slope ${adjust.slope}`,
  ];
  const adjusted = (adjust?.slope ?? 1) * model_value + (adjust?.bias ?? 0);
  if (Math.abs(value - adjusted) > 1e-9 * Math.abs(value)) steps.push("corrected by the lab");
  const done = steps.filter(Boolean).join(", ");
  return [
    limits && range(limits) && `Limits: ${range(limits)}`,
    averaged > 0 && `Mean of ${averaged} in ${duration(channel.average)}`,
    formula && `= ${formula}`,
    model_value !== null && done && `Model ${shown()}, ${done}`,
  ].filter(Boolean);
}

export function explanation({ reason, advice }) {
  const remedy = advice && html("p", { class: "advice" }, html("strong", {}, "What to do: "), advice);
  return html("div", { class: "explanation" }, html("p", {}, reason), remedy);
}
