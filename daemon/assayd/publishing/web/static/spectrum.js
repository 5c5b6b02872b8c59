// A spectrum against the calibration's range, and the residual that shows where the two differ.

import { extent } from "./axes.js";
import { band, chart, legend, line } from "./chart.js";
import { html, panel, quiet } from "./dom.js";
import { figure, when, withUnit } from "./format.js";
import { badge } from "./states.js";

const AXES = { nm: "wavelength (nm)", um: "wavelength (µm)", "cm-1": "wavenumber (cm⁻¹)" };

export function spectrumPanel({ property, picked }, comparison) {
  const back = picked && html("button", { "data-latest": "" }, "Show the latest");
  const content = comparison.error ? quiet(comparison.error) : views(property, comparison);
  return panel("spectrum", picked ? "Chosen spectrum" : "Latest spectrum", back, content);
}

function views(property, comparison) {
  const { measurement, spectral, in_time, residual_limit } = comparison;
  const result = measurement.results.find((each) => each.property === property);
  const kind = [comparison.y_kind?.replaceAll("_", " ") ?? "signal", comparison.steps]
    .filter(Boolean)
    .join(" after ");
  const axis = AXES[comparison.x_unit] ?? "position on the axis";
  const run = in_time !== null;
  return [
    quiet(`${measurement.sample} · ${when(measurement.measured_at)}`),
    result &&
      html(
        "p",
        { class: "line" },
        distance("Q", result.q, result.q_limit),
        distance("T²", result.t2, result.t2_limit),
      ),
    run && view(in_time, `Chromatogram: mean ${kind}`, "retention time", residual_limit, run),
    view(spectral, run ? `Spectrum: mean ${kind}` : kind, axis, residual_limit, run),
    legend([
      ["value", "line", comparison.standardized ? "Measured, then standardized" : "Measured"],
      spectral.low && ["range", "band", "Calibration's range"],
      spectral.residual && ["residual", "line", `Residual of the ${property} model`],
      spectral.residual && ["allowed", "band", "Noise at Q's limit"],
    ]),
    !spectral.low &&
      quiet("This calibration was imported without spectra, so it has no range or residual to compare with."),
  ];
}

function distance(name, statistic, limit) {
  if (statistic === null || limit === null) return null;
  return badge(
    statistic > limit ? "out_of_specification" : "normal",
    `${name} ${figure(statistic / limit, 2)} × limit`,
  );
}

/** The curve's points as lists of [x, ...values], with a gap wherever the calibration skips part of the axis. */
function stretches({ x, starts }, ...columns) {
  const rows = x.map((at, index) => [at, ...columns.map((column) => column[index])]);
  return starts.map((start, index) => rows.slice(start, starts[index + 1]));
}

function view(curves, title, axis, limit, run) {
  const { y, low, high, residual } = curves;
  // Infrared spectra are drawn from high wavenumbers to low.
  const x = axis === AXES["cm-1"] ? extent(curves.x).reverse() : extent(curves.x);
  const probes = (curve) =>
    curve.x.map((at, index) => ({
      x: at,
      y: curve.y[index],
      text: () => `${figure(curve.y[index])}\nat ${figure(at, 6)}`,
    }));
  // Even noise that puts Q at its limit has this rms, and 95% of its points within twice that.
  const allowed = run ? [0, limit] : [-2 * limit, 2 * limit];
  const residualTitle = withUnit("Residual", run && "rms");
  return [
    html("h4", { class: "axes" }, `${title} by ${axis}`),
    chart("medium", {
      label: `${title} against the calibration's range`,
      x,
      y: extent([y, low, high], 0.05),
      layers: [low && band("range", stretches(curves, low, high)), line("value", stretches(curves, y))],
      probes: probes(curves),
    }),
    residual && [
      html("h4", {}, residualTitle),
      chart("low", {
        label: `${residualTitle} by ${axis}`,
        x,
        y: extent([residual.y, allowed.map((edge) => 1.5 * edge)], 0.05),
        layers: [
          band("allowed", [x.map((at) => [at, ...allowed])]),
          line("residual", stretches(residual, residual.y)),
        ],
        probes: probes(residual),
      }),
    ],
  ];
}
