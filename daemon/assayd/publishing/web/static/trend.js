// A property over time, with its limits, suspect values, lab values and changes of calibration.

import { extent, timeTicks } from "./axes.js";
import { band, chart, legend, level, line, marks, moment, runsOf } from "./chart.js";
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

export function trendPanel(channel, { property, span, picked }, trend, doubts) {
  const title = `Trend of ${withUnit(property, channel.values[property].unit)}`;
  const content = trend.error ? quiet(trend.error) : plot(channel, property, picked, trend, doubts);
  return panel("trend", title, choice("span", "Time span", SPANS, span), content);
}

/** Single values and summaries of periods alike, as { at, value, low, high, suspect, id, text }. */
function entriesOf({ points, periods, step }, unit) {
  const single = (point) => () => {
    const { value, half } = estimate(point);
    const told = `${value} ${half ? `± ${half} ` : ""}${unit}${point.suspect ? ", suspect" : ""}`;
    return [told, point.flags.replaceAll(";", ", "), point.sample, when(point.at)].filter(Boolean).join("\n");
  };
  const summed =
    ({ at, size, suspect, mean, least, most }) =>
    () =>
      `${counted(size, suspect ? "suspect value" : "value")}, mean ${figure(mean)} ${unit}\n` +
      `${figure(least)} to ${figure(most)}\n${duration(step)} from ${when(at)}`;
  return [
    ...points.map((point) => ({ ...point, text: single(point) })),
    ...periods.map((each) => ({
      ...each,
      at: each.at + step / 2,
      value: each.mean,
      low: each.least,
      high: each.most,
      text: summed(each),
    })),
  ];
}

/** A wild suspect value would flatten all else, so the range stops short of it, and it is shown on the edge. */
function rangeOf(sound, suspect, others) {
  const core = [sound.map(({ value, low, high }) => [value, low, high]), others];
  const [least, most] = extent(core);
  const near = (value) => sound.length < 2 || Math.abs(value - (least + most) / 2) < 4 * (most - least);
  return extent([core, suspect.map(([, value]) => value).filter(near)], 0.1);
}

function plot(channel, property, picked, trend, doubts) {
  const { unit, limits } = channel.values[property];
  const entries = entriesOf(trend, unit);
  if (entries.length === 0) return quiet("No process value was measured in this span.");
  const summed = trend.periods.length > 0;
  const sound = entries.filter((entry) => !entry.suspect);
  const suspect = entries
    .filter((entry) => entry.suspect)
    .flatMap(({ at, value, low, high }) =>
      (summed ? [...new Set([low, high])] : [value]).map((each) => [at, each]),
    );
  const bounds = Object.entries(limits ?? {}).filter(([, value]) => value !== null);
  const y = rangeOf(sound, suspect, [bounds.map(([, value]) => value), trend.lab.map(({ value }) => value)]);
  const [above, below] = [
    suspect.filter(([, value]) => value > y[1]),
    suspect.filter(([, value]) => value < y[0]),
  ];

  // The line is broken where there was no value to trust: across an outage, and across suspect values.
  const silence = Math.max(channel.stale_after, summed ? 1.5 * trend.step : 0);
  const apart = (a, b) => b.at - a.at > silence || a.suspect !== b.suspect;
  const runs = runsOf(summed ? sound : entries, apart).filter((run) => !run[0].suspect);
  const bands = runs.map((run) => run.filter(({ low }) => low !== null)).filter((run) => run.length > 0);
  const dots = sound.length <= MOST_DOTS ? sound : runs.filter((run) => run.length === 1).flat();
  const doubted = doubts
    .map(({ since, until }) => [since ? seconds(since) : trend.since, seconds(until)])
    .filter(([, until]) => until > trend.since);
  const pairs = (list) => list.map(({ at, value }) => [at, value]);
  const labProbe = ({ at, value, sample }) => ({
    x: at,
    y: value,
    text: () => `Lab: ${value} ${unit}\n${sample}\n${when(at)}`,
  });
  const changed = ({ at, cause }, index) => moment("change", at, index === 0 && cause);

  return [
    chart("tall", {
      label: `Trend of ${property} from ${when(trend.since)} to ${when(trend.until)}`,
      x: [trend.since, trend.until],
      y,
      xTicks: timeTicks,
      layers: [
        band(
          "doubt",
          doubted.map((ends) => ends.map((at) => [at, ...y])),
        ),
        band(
          "spread",
          bands.map((run) => run.map(({ at, low, high }) => [at, low, high])),
        ),
        line("value", runs.map(pairs)),
        marks("point", "dot", pairs(dots)),
        ...bounds.map(([side, value]) => level("limit", value, `${side} limit ${value}`)),
        ...trend.changes.map(changed),
        marks(
          "suspect",
          "cross",
          suspect.filter(([, value]) => y[0] <= value && value <= y[1]),
        ),
        marks("beyond", "up", above),
        marks("beyond", "down", below),
        marks("lab", "diamond", pairs(trend.lab)),
        marks("picked", "ring", pairs(entries.filter(({ id }) => id === picked))),
      ],
      probes: [
        ...entries.map(({ at, value, text, id }) => ({ x: at, y: value, text, id })),
        ...trend.lab.map(labProbe),
      ],
    }),
    legend([
      ["value", "line", summed ? `Mean of each ${duration(trend.step)}` : "Value"],
      bands.length > 0 && ["spread", "band", summed ? "Least to most" : "95% interval"],
      suspect.length > 0 && ["suspect", "cross", "Suspect"],
      above.length + below.length > 0 && ["beyond", "up", "Suspect, off the scale"],
      trend.lab.length > 0 && ["lab", "diamond", "Lab value"],
      bounds.length > 0 && ["limit", "line", "Limit"],
      trend.changes.length > 0 && ["change", "line", "Calibration changed"],
      doubted.length > 0 && ["doubt", "band", "In doubt"],
    ]),
  ];
}
