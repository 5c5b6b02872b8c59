// A property over time: each product against its own limits, with stops, suspect values and lab values.

import { extent, timeTicks } from "./axes.js";
import { band, chart, legend, level, line, marks, moment, runsOf, title } from "./chart.js";
import { breach, inWords } from "./conditions.js";
import { choice, panel, quiet } from "./dom.js";
import { counted, duration, estimate, figure, seconds, when, withUnit } from "./format.js";

const SPANS = [
  ["", "Recent"],
  ["600", "10 min"],
  ["3600", "1 h"],
  ["28800", "8 h"],
  ["86400", "24 h"],
  ["604800", "7 d"],
  ["2592000", "30 d"],
  ["31536000", "1 y"],
];
const MOST_DOTS = 120;
const MOST_STRAYS = 0.05;

export function trendPanel(channel, chosen, trend, doubts) {
  const heading = `Trend of ${withUnit(chosen.property, channel.values[chosen.property].unit)}`;
  const products = Object.keys(channel.products).map((name) => [name, name]);
  return panel(
    "trend",
    heading,
    choice("span", "Time span", SPANS, chosen.span),
    products.length > 1 && choice("product", "Product", [["", "All products"], ...products], chosen.product),
    trend.error ? quiet(trend.error) : plot(channel, chosen, trend, doubts),
  );
}

/** Single values and summaries of periods alike, as { at, product, value, low, high, suspect, id, text }. */
function entriesOf({ points, periods, step }, unit) {
  const single = (point) => () => {
    const { value, half } = estimate(point);
    const adjusted = point.model_value !== null && point.model_value !== point.value;
    return [
      `${value} ${half ? `± ${half} ` : ""}${unit}${point.suspect ? ", suspect" : ""}`,
      point.flags && point.flags.split(";").map(inWords).join(", "),
      adjusted && `model ${estimate({ ...point, value: point.model_value }).value}`,
      point.product,
      point.sample,
      when(point.at),
    ];
  };
  const summed = (period) => () => [
    `${counted(period.size, period.suspect ? "suspect value" : "value")}, mean ${figure(period.mean)} ${unit}`,
    `${figure(period.least)} to ${figure(period.most)}`,
    period.product,
    `${duration(step)} from ${when(period.at)}`,
  ];
  const text = (lines) => () => lines().filter(Boolean).join("\n");
  return [
    ...points.map((point) => ({ ...point, text: text(single(point)) })),
    ...periods.map((each) => ({
      ...each,
      at: each.at + step / 2,
      value: each.mean,
      low: each.least,
      high: each.most,
      text: text(summed(each)),
    })),
  ];
}

/** A few wild suspect values would flatten all else, so they go on the edge. Many, or the latest, don't. */
function rangeOf(entries, others) {
  const ends = (list) => list.map(({ value, low, high }) => [value, low, high]);
  const sound = entries.filter(({ suspect }) => !suspect);
  const [least, most] = extent([ends(sound), others]);
  const near = (value) => Math.abs(value - (least + most) / 2) < 4 * (most - least);
  const wild = (entry) => entry.suspect && !ends([entry])[0].every((end) => end === null || near(end));
  const strays = entries.filter(wild).length <= MOST_STRAYS * entries.length && !wild(entries.at(-1));
  return extent([ends(entries.filter((entry) => !(strays && wild(entry)))), others], 0.16);
}

/** Where each product was made, as { product, from, to }. A period that held two belongs to both. */
function campaignsOf(entries, { since, until, step }, summed, inForce) {
  const reach = summed ? step / 2 : 0;
  const runs = runsOf(entries, (a, b) => a.product !== b.product);
  return runs.map((run, index) => {
    const [{ product, at }, last, next] = [run[0], run.at(-1).at + reach, runs[index + 1]];
    const to = next ? Math.max(last, next[0].at - reach) : product === inForce ? until : last;
    return { product, from: index === 0 && !product ? since : at - reach, to };
  });
}

function plot(channel, { property, picked, product: only }, trend, doubts) {
  const { unit } = channel.values[property];
  const summed = trend.periods.length > 0;
  const wanted = ({ product }) => !only || product === only;
  const all = entriesOf(trend, unit);
  const campaigns = all.length > 0 ? campaignsOf(all, trend, summed, channel.product ?? "") : [];
  const [entries, lab, changes] = [all, trend.lab, trend.changes].map((list) => list.filter(wanted));
  if (entries.length === 0) return quiet(`No ${only || "process"} value was measured in this span.`);

  const limitsOf = (product) => trend.limits.find((each) => each.product === product) ?? {};
  const bounds = campaigns
    .filter(wanted)
    .flatMap((campaign) =>
      ["low", "high"]
        .map((side) => ({ ...campaign, side, value: limitsOf(campaign.product)[side] }))
        .filter(({ value }) => Number.isFinite(value)),
    );
  const y = rangeOf(
    entries,
    [...bounds, ...lab].map(({ value }) => value),
  );

  // A line joins neighbours of one product and one kind: never across a stop, an outage or a suspect value.
  const silence = Math.max(channel.stale_after, summed ? 1.5 * trend.step : 0);
  const campaignStarts = campaigns.map(({ from }) => [from, from]);
  const between = (a, b, spans) => spans.some(([begins, ends]) => begins <= b.at && ends > a.at);
  const apart = (a, b) =>
    b.at - a.at > silence ||
    a.product !== b.product ||
    between(a, b, trend.stops) ||
    between(a, b, campaignStarts);
  const withSound = new Set(entries.filter(({ suspect }) => !suspect).map(({ at }) => at));
  const stray = ({ suspect, at }) => suspect && withSound.has(at);
  const runs = (suspect) =>
    summed
      ? runsOf(
          entries.filter((entry) => entry.suspect === suspect),
          (a, b) => apart(a, b) || stray(a) || stray(b),
        )
      : runsOf(entries, (a, b) => apart(a, b) || a.suspect !== b.suspect).filter(
          (run) => run[0].suspect === suspect,
        );
  const [sound, suspect] = [runs(false), runs(true)];
  const bands = (list) =>
    list
      .map((run) => run.filter(({ low }) => low !== null).map(({ at, low, high }) => [at, low, high]))
      .filter((run) => run.length > 0);
  const pairs = (list) => list.map(({ at, value }) => [at, value]);
  const few = (list) => (entries.length <= MOST_DOTS ? list : list.filter((run) => run.length === 1)).flat();
  const extremes = ({ at, value, low, high }) =>
    (summed ? [...new Set([low, high])] : [value]).map((each) => [at, each]);
  const [above, below] = [(value) => value > y[1], (value) => value < y[0]].map((beyond) =>
    suspect
      .flat()
      .flatMap(extremes)
      .filter(([, value]) => beyond(value)),
  );
  const crosses = pairs(few(suspect)).filter(([, value]) => y[0] <= value && value <= y[1]);
  const outside = sound.flat().flatMap((entry) => {
    if (!summed) return breach(entry.flags.split(";")) ? extremes(entry) : [];
    const { low, high } = limitsOf(entry.product);
    return extremes(entry).filter(([, value]) => value < (low ?? -Infinity) || value > (high ?? Infinity));
  });
  const doubted = doubts
    .map(({ since, until }) => [since ? seconds(since) : trend.since, seconds(until)])
    .filter(([, until]) => until > trend.since);
  const column = (ends) => ends.map((at) => [at, ...y]);
  const labProbe = ({ at, value, sample }) => ({
    x: at,
    y: value,
    text: () => `Lab: ${value} ${unit}\n${sample}\n${when(at)}`,
  });
  const side = trend.offset > 0 ? "ahead" : "behind";

  return [
    chart("tall", {
      label: `Trend of ${property} from ${when(trend.since)} to ${when(trend.until)}`,
      x: [trend.since, trend.until],
      y,
      xTicks: timeTicks,
      layers: [
        band("stop", trend.stops.map(column)),
        band("doubt", doubted.map(column)),
        ...campaigns
          .filter(wanted)
          .map(({ product, from, to }) => product && title("campaign", product, from, to)),
        band("spread", bands(sound)),
        band("doubtful-spread", bands(suspect)),
        line("value", sound.map(pairs)),
        line("doubtful", suspect.map(pairs)),
        marks("point", "dot", pairs(few(sound))),
        ...bounds.map(({ side, value, from, to }) =>
          level("limit", value, `${side} limit ${value}`, [from, to], side === "low"),
        ),
        ...changes.map(({ at, cause }, index) => moment("change", at, index === changes.length - 1 && cause)),
        marks("outside", "square", outside),
        marks("suspect", "cross", crosses),
        marks("beyond", "up", above),
        marks("beyond", "down", below),
        marks("lab", "diamond", pairs(lab)),
        marks("picked", "ring", pairs(entries.filter(({ id }) => id === picked))),
      ],
      probes: [
        ...entries.map(({ at, value, text, id }) => ({ x: at, y: value, text, id })),
        ...lab.map(labProbe),
      ],
    }),
    legend([
      sound.length > 0 && ["value", "line", summed ? `Mean of each ${duration(trend.step)}` : "Value"],
      bands(sound).length > 0 && ["spread", "band", summed ? "Least to most" : "95% interval"],
      suspect.length > 0 && [
        ...(crosses.length > 0 ? ["suspect", "cross"] : ["doubtful", "line"]),
        "Suspect",
      ],
      above.length + below.length > 0 && ["beyond", "up", "Suspect, off the scale"],
      bounds.length > 0 && ["limit", "line", "Limit"],
      outside.length > 0 && ["outside", "square", "Outside limits"],
      lab.length > 0 && ["lab", "diamond", "Lab value"],
      trend.stops.length > 0 && ["stop", "band", summed ? "With a stop" : "No sample"],
      changes.length > 0 && ["change", "line", "Calibration or adjustment changed"],
      doubted.length > 0 && ["doubt", "band", "In doubt"],
    ]),
    channel.average &&
      quiet(`These are single results. The published value is their mean over ${duration(channel.average)}.`),
    trend.offset !== 0 &&
      quiet(`Times are the instrument's, whose clock is ${duration(Math.abs(trend.offset))} ${side}.`),
  ];
}
