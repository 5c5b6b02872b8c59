// All that is known of the chosen channel.

import { explanation } from "./card.js";
import { checkPanel } from "./checks.js";
import { analyserCondition, troublesOf } from "./conditions.js";
import { choice, facts, html, panel, quiet, table } from "./dom.js";
import { duration, when } from "./format.js";
import { labPanel } from "./lab.js";
import { resolutionPanel } from "./resolution.js";
import { spectrumPanel } from "./spectrum.js";
import { badge, icon } from "./states.js";
import { trendPanel } from "./trend.js";

const OUTCOMES = {
  running: ["function_check", "Running"],
  accepted: ["normal", "Accepted"],
  rejected: ["failure", "Rejected"],
  refused: ["failure", "Refused"],
  dry_run: ["unknown", "Dry run"],
};
const DOUBTS_LISTED = 5;
const NOTABLE_OFFSET_SECONDS = 60;

export function detail(channel, chosen, { records, trend, comparison }) {
  const properties = Object.keys(channel.values).map((name) => [name, name]);
  const heading = html("h2", {}, chosen.channel);
  if (channel.calibration === null) return [heading, quiet("There are no details until the channel starts.")];
  const known = !records.error;
  return [
    html(
      "div",
      { class: "heading" },
      heading,
      properties.length > 1 && choice("property", "Property", properties, chosen.property),
    ),
    html(
      "div",
      { class: "panels" },
      trendPanel(channel, chosen, trend, records.doubts ?? []),
      spectrumPanel(chosen, comparison),
      resolutionPanel(comparison.resolution),
      known &&
        Object.entries(channel.check_standards).map(([name, check]) =>
          checkPanel(name, check, records.checks[name] ?? []),
        ),
      conditionPanel(channel),
      known
        ? [
            doubtPanel(records.doubts),
            recalibrationPanel(channel.recalibration, records.recalibrations),
            rejectionPanel(records.rejections),
          ]
        : panel("records", "Checks, rejections and recalibrations", null, quiet(records.error)),
      channel.lab && labPanel(channel.lab),
    ),
  ];
}

function conditionPanel(channel) {
  const { source, outliers, calibration, configured_calibration, clock_offset } = channel;
  return panel(
    "condition",
    "Analyser",
    badge(analyserCondition(channel).state),
    troublesOf(channel).map((each) => html("div", { class: "reason" }, icon(each.state), explanation(each))),
    channel.notes.map((note) => html("p", {}, note)),
    facts([
      ["State in the outputs", html("code", {}, channel.state)],
      source && ["Source", `${source.type}, ${source.up ? "up" : "down"}`],
      source && ["Backlog", source.backlog],
      source?.dropped_frames > 0 && ["Dropped frames", source.dropped_frames],
      outliers.of > 0 && ["Recent outliers", `${outliers.count} of ${outliers.of}`],
      channel.background_at && ["Background", when(channel.background_at)],
      Math.abs(clock_offset) > NOTABLE_OFFSET_SECONDS && [
        "Instrument's clock",
        `${duration(Math.abs(clock_offset))} ${clock_offset > 0 ? "ahead" : "behind"}`,
      ],
      [channel.product ? `Calibration for ${channel.product}` : "Calibration", html("code", {}, calibration)],
      configured_calibration !== calibration && ["Configured file", html("code", {}, configured_calibration)],
      ...channel.marks.map((mark) => [`Marked as ${mark.kind}`, `the next ${mark.remaining}`]),
    ]),
  );
}

function doubtPanel(doubts) {
  if (doubts.length === 0) return null;
  const rows = doubts
    .slice(0, DOUBTS_LISTED)
    .map(({ standard, since, until, count, first_id, last_id, latest }) => [
      `${standard}, ${when(until)}`,
      since ? when(since) : "none",
      count === 1 ? `1 (id ${first_id})` : `${count} (ids ${first_id} to ${last_id})`,
      (count > latest.length ? "… " : "") + latest.map(({ sample }) => sample).join(", "),
    ]);
  return panel(
    "doubts",
    "Results in doubt",
    null,
    quiet(
      "Made between a standard's last pass and its failure. No flag warned of this at the time, so review what was decided on them.",
    ),
    table(["Failed check", "Last pass", "In doubt", "Samples"], rows),
  );
}

function recalibrationPanel(standing, history) {
  const requests = standing?.outcome === "running" ? [standing, ...history] : history;
  if (requests.length === 0) return null;
  const link = (name) =>
    html(
      "a",
      { href: `page/reports/${encodeURIComponent(name)}`, target: "_blank", "data-report": name },
      "Report",
    );
  const rows = requests.map((each) => [
    when(each.at),
    [
      html("strong", {}, each.id),
      quiet([each.method, each.operator, each.reason].filter(Boolean).join(" · ")),
    ],
    badge(...OUTCOMES[each.outcome]),
    [each.message, " ", each.report && link(each.report)],
  ]);
  return panel("recalibrations", "Recalibrations", null, table(["Time", "Request", "Outcome", "Why"], rows));
}

function rejectionPanel(rejections) {
  const rows = rejections.map(({ received_at, source, kind, reason }) => [
    when(received_at),
    kind === "process" ? source : `${source} (${kind})`,
    reason,
  ]);
  const content =
    rows.length > 0 ? table(["Received", "Source", "Why"], rows) : quiet("No measurement has been rejected.");
  return panel("rejections", "Recent rejections", null, content);
}
