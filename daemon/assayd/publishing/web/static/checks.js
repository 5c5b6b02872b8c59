// A check standard: where it stands, its control charts, and what has moved in its spectrum.

import { extent } from "./axes.js";
import { chart, legend, line, marks, moment, runsOf } from "./chart.js";
import { facts, html, panel, quiet } from "./dom.js";
import { clock, day, figure, seconds, signed, when } from "./format.js";
import { badge } from "./states.js";

// For each chart: its title, what it plots of a check's point, and its limits there.
const CHARTS = {
  individuals: ["Individuals", (point) => point.value, (limits) => limits.individuals],
  ewma: ["EWMA", (point) => point.ewma, (limits) => limits.ewma],
  moving_range: ["Moving range (noise)", (point) => point.moving_range, (limits) => [limits.moving_range]],
};

const rejected = (check) => check.failure !== "" && Object.keys(check.properties).length === 0;

export function checkPanel(name, check, history) {
  const properties = [...new Set(history.flatMap((each) => Object.keys(each.properties)))];
  const { checks, needed } = check.baseline;
  const learning = Object.values(check.properties).some((point) => !point.limits);
  const told = [
    check.measured_at && `Last measured ${when(check.measured_at)}`,
    check.due_at && `due by ${when(check.due_at)}`,
    learning && `control limits follow after ${needed} checks (${checks} so far)`,
  ];
  return panel(
    "check",
    `Check standard ${name}`,
    html("p", { class: "line" }, standing(check)),
    quiet(told.filter(Boolean).join(" · ")),
    check.failure && html("p", {}, `It failed: ${check.failure}.`),
    properties.map((property) => chartsOf(property, history)),
    properties.length > 0 &&
      legend([
        ["point", "dot", "Check"],
        ["suspect", "cross", "Beyond a limit"],
        ["limit", "line", "Control limit"],
        ["tolerance", "line", "Tolerance"],
        ["centre", "line", "Centre"],
        history.some((each) => each.baseline !== history[0].baseline) && ["change", "line", "New baseline"],
        history.some(rejected) && ["rejected", "line", "Rejected check"],
      ]),
    check.spectrum && split(check.spectrum),
  );
}

function standing(check) {
  const found = [
    check.failed && badge("failure", "Failed"),
    check.drifting && badge("maintenance_required", "Drifting"),
    check.noisy && badge("maintenance_required", "Noisy"),
    check.overdue && badge("maintenance_required", "Overdue"),
  ].filter(Boolean);
  if (found.length > 0) return found;
  return check.measured_at ? badge("normal", "Passed") : badge("unknown", "Not measured yet");
}

function chartsOf(property, history) {
  const figures = Object.keys(CHARTS).map((kind) =>
    html(
      "div",
      { class: kind },
      html("h4", {}, `${property}: ${CHARTS[kind][0]}`),
      controlChart(kind, property, history),
    ),
  );
  return html("div", { class: "control-charts" }, figures);
}

/** Checks stand at equal steps, as on any control chart, and each is drawn with the limits that judged it. */
function controlChart(kind, property, history) {
  const [title, valueOf, limitsOf] = CHARTS[kind];
  const checks = history
    .map((check, x) => ({ ...check, x, point: check.properties[property] }))
    .filter(({ point }) => point && valueOf(point) !== null);
  if (checks.length === 0)
    return html(
      "p",
      { class: "quiet empty" },
      kind === "ewma" ? "Starts after the baseline." : "Starts with the second check.",
    );
  const steps = (levelsOf) =>
    [0, 1].flatMap((side) => {
      const known = checks
        .map(({ x, point }) => [x, levelsOf(point)[side]])
        .filter(([, y]) => Number.isFinite(y));
      const runs = runsOf(known, (a, b) => a[1] !== b[1] || b[0] - a[0] > 1);
      return runs.map((run) => [
        [run[0][0] - 0.5, run[0][1]],
        [run.at(-1)[0] + 0.5, run[0][1]],
      ]);
    });
  const limits = steps((point) => (point.limits ? limitsOf(point.limits) : []));
  const tolerances = steps(({ expected, tolerance }) =>
    kind === "individuals" ? [expected - tolerance, expected + tolerance] : [],
  );
  const centre = steps((point) => (kind === "moving_range" ? [] : [point.centre]));
  const beyond = ({ point }) =>
    point.signals.includes(kind) || (kind === "individuals" && Math.abs(point.bias) > point.tolerance);
  const pairs = (list) => list.map(({ x, point }) => [x, valueOf(point)]);
  const levels = [...limits, ...tolerances, pairs(checks)].flat().map(([, y]) => y);
  return chart("low", {
    label: `${title} chart of ${property}`,
    x: [-0.5, history.length - 0.5],
    y: extent([levels, kind === "moving_range" && 0], 0.08),
    xTicks: (_, count) => ticksOf(history, count),
    layers: [
      line("centre", centre),
      line("limit", limits),
      line("tolerance", tolerances),
      ...history.map(
        (check, x) => x > 0 && check.baseline !== history[x - 1].baseline && moment("change", x - 0.5),
      ),
      ...history.map((check, x) => rejected(check) && moment("rejected", x)),
      line("value", runsOf(checks, (a, b) => a.baseline !== b.baseline).map(pairs)),
      marks("point", "dot", pairs(checks.filter((check) => !beyond(check)))),
      marks("suspect", "cross", pairs(checks.filter(beyond))),
    ],
    probes: checks.map(({ x, point, measured_at, failure }) => ({
      x,
      y: valueOf(point),
      text: () => `${figure(valueOf(point), 5)}${failure ? ", failed" : ""}\n${when(measured_at)}`,
    })),
  });
}

function ticksOf(history, count) {
  const span = seconds(history.at(-1).measured_at) - seconds(history[0].measured_at);
  const label = (at) => (span > 86400 ? day(at).slice(5) : clock(at).slice(0, span > 1800 ? 5 : 8));
  const every = Math.ceil(history.length / count);
  return history.map((check, x) => [x, label(check.measured_at)]).filter(([x]) => x % every === 0);
}

function split(spectrum) {
  const part = (cause, name, text) => [
    spectrum.significant && spectrum.cause === cause ? `${name} (main cause)` : name,
    text,
  ];
  return html(
    "div",
    { class: "split" },
    html("h4", {}, "What has moved in its spectrum"),
    html("p", {}, spectrum.summary),
    facts([
      part("shift", "Wavelength shift", `${signed(spectrum.shift_channels)} channels`),
      part("gain", "Gain", `${signed(100 * spectrum.gain)}%`),
      part(
        "baseline",
        "Baseline",
        `${signed(spectrum.baseline_offset)}, tilt ${signed(spectrum.baseline_tilt)}`,
      ),
      part("noise", "Noise", `${figure(spectrum.noise_ratio, 2)} × usual`),
    ]),
  );
}
