// A run taken apart by curve resolution: the peaks around the chosen property's, and their spectra.

import { extent } from "./axes.js";
import { chart, legend, line } from "./chart.js";
import { html, panel, quiet } from "./dom.js";
import { figure, when } from "./format.js";

const COLOURS = 4;

/** `resolution` is what page/resolution answers; absent for a property that is not measured this way. */
export function resolutionPanel(resolution) {
  if (!resolution) return null;
  return panel("resolution", "Resolved peaks", null, resolution.error ? quiet(resolution.error) : views(resolution));
}

function views({ measurement, times, measured, baseline, x, x_unit, parts, detection_limit, unit }) {
  const styled = parts.map((part, at) => ({
    ...part,
    style: at === 0 ? "value" : `part part-${(at - 1) % COLOURS}${part.calibrated ? "" : " uncalibrated"}`,
  }));
  const peaks = [
    { name: "Measured", style: "measured", y: measured },
    { name: "Baseline", style: "measured uncalibrated", y: baseline },
    ...styled.map((part) => ({ ...part, y: part.profile.map((height, at) => height + baseline[at]) })),
  ];
  const spectra = styled.map((part) => ({ ...part, y: part.spectrum }));
  const limit = `${figure(detection_limit, 2)} ${unit}`.trim();
  return [
    quiet(`${measurement.sample} · ${when(measurement.measured_at)} · detection limit ${limit}`),
    html(
      "div",
      { class: "pair" },
      view("Mean signal by retention time", times, peaks),
      view(x_unit ? `Spectra (${x_unit})` : "Spectra", x, spectra),
    ),
    legend(peaks.map(({ style, name }) => [style, "line", name])),
    parts.some((part) => !part.calibrated) &&
      quiet("Unknown peaks are one of several possible readings; no value rests on them."),
  ];
}

function view(title, x, curves) {
  const probes = curves.flatMap(({ name, y }) =>
    x.map((at, index) => ({ x: at, y: y[index], text: () => `${name}: ${figure(y[index])}\nat ${figure(at)}` })),
  );
  const layers = curves.map(({ style, y }) => line(style, [x.map((at, index) => [at, y[index]])]));
  const y = extent(curves.map((curve) => curve.y), 0.05);
  return html("div", {}, html("h4", {}, title), chart("medium", { label: title, x: extent(x), y, layers, probes }));
}
