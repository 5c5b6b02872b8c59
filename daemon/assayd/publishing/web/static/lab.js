// How a channel agrees with the lab, and what it has learnt from it.

import { facts, html, panel, quiet, table } from "./dom.js";
import { counted, figure, signed } from "./format.js";
import { badge } from "./states.js";

const ROWS_LISTED = 10;

const TESTS = {
  bias: ["Bias", (value) => signed(value)],
  slope: ["Slope", (value) => figure(value, 3)],
  scatter: ["Scatter (SEP)", (value) => figure(value, 2)],
};

export function labPanel(lab) {
  const products = Object.entries(lab.products ?? {});
  const sections = (products.length > 0 ? products : [["", lab.properties]]).flatMap(([product, properties]) =>
    Object.entries(properties).map(([name, figures]) => property(name, product, figures)),
  );
  return panel(
    "lab-values",
    "Agreement with the lab",
    null,
    lab.problem && html("p", {}, `The lab's table is unreadable: ${lab.problem}.`),
    sections.length > 0 ? sections : quiet("No lab value is matched to a result of this calibration yet."),
    rows(lab.unmatched, lab.unmatched_count, "lab row", "without a measurement"),
    rows(lab.skipped, lab.skipped_count, "cell", "without a number"),
  );
}

function property(name, product, figures) {
  const { pairs, rmsep, agrees, left_out: leftOut, proposed_adjust: proposed } = figures;
  const verdict =
    agrees === null
      ? quiet("not tested")
      : badge(agrees ? "normal" : "maintenance_required", agrees ? "Agrees" : "Disagrees");
  const tests = testRows(figures);
  const all = leftOut?.length > 0 ? " with gross errors" : "";
  return html(
    "div",
    { class: "split" },
    html("div", { class: "heading" }, html("strong", {}, product ? `${name} in ${product}` : name), verdict),
    facts([
      ["Pairs", pairs],
      [`Bias${all}`, signed(figures.bias)],
      [`RMSEP${all}`, figure(rmsep, 2)],
      ...learnt(figures),
    ]),
    tests.length > 0 && table(["Test", "Found", "Chance explains", "Verdict"], tests),
    leftOut?.length > 0 && quiet(`Left out of the tests and the learning as gross errors: ${leftOut.join(", ")}.`),
    proposed &&
      html(
        "p",
        {},
        `The lab values support this line in the ${product ? "product's" : "channel's"} table: `,
        html("code", {}, proposed.config),
      ),
  );
}

function testRows({ tests, passes, needed, tested }) {
  const verdict = (fails, within) =>
    fails ? badge("maintenance_required", "fails") : within ? "passes" : "significant, no alarm";
  const found = Object.entries(TESTS)
    .filter(([name]) => tests?.[name])
    .map(([name, [title, shown]]) => {
      const { value, low, high, alarm } = tests[name];
      const range = name === "scatter" ? `up to ${shown(high)}` : `${shown(low)} to ${shown(high)}`;
      return [title, shown(value), range, verdict(alarm, low <= value && value <= high)];
    });
  const count = ["Within the calibration's interval", `${passes} of ${tested}`, `${needed} or more`];
  return needed > 0 ? [...found, [...count, verdict(passes < needed, true)]] : found;
}

function learnt({ half_width, correction, uncorrected_bias, q_widened, t2_widened }) {
  return [
    half_width > 0 && ["Interval from the lab", `± ${figure(half_width, 2)}`],
    correction && ["Correction", html("code", {}, correction)],
    correction && ["Bias without it", signed(uncorrected_bias)],
    q_widened > 1 && ["Q limit", `${figure(q_widened, 2)} × the calibration's`],
    t2_widened > 1 && ["T² limit", `${figure(t2_widened, 2)} × the calibration's`],
  ];
}

function rows(known, count, noun, lacking) {
  if (!count) return null;
  const listed = known.slice(-ROWS_LISTED);
  const some = listed.length < count ? ` (the last ${listed.length} are shown)` : "";
  return [
    html("h4", {}, `${counted(count, noun)} ${lacking}${some}`),
    table(
      ["Line", "Sample", "Why"],
      listed.map(({ line, sample, reason }) => [line, sample, reason]),
    ),
  ];
}
