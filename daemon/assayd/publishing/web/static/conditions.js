// An operator's two questions, answered apart: is the product good, and is the analyser sound?
// An answer is { state, text }, where the state is one of states.js.

import { clock, recently } from "./format.js";
import { STATES, severity } from "./states.js";

const FLAGS = {
  q: "unfamiliar spectrum",
  t2: "unusual sample",
  extrapolated: "outside the calibrated range",
  imprecise: "too imprecise",
  unresolved: "peak overlaps a neighbour",
  cut_off: "peak cut off",
  peak_shifted: "peak has moved",
  unknown_peak: "unknown peak nearby",
  repeated: "same spectrum again",
  saturated: "detector saturated",
  check_failed: "a check has failed",
  changeover: "mixed material",
  maybe_not_product: "may not be product",
  above_limit: "too high",
  below_limit: "too low",
  no_diagnostics: "not checked for outliers",
  background_old: "old background",
};

export const inWords = (flag) => (Object.hasOwn(FLAGS, flag) ? FLAGS[flag] : flag);

/** The flag that puts a value outside its limits, if it has one. */
export const breach = (flags) => flags.find((flag) => flag === "above_limit" || flag === "below_limit");

/** Pairs of name and value. Another product's properties have no value now, and that is no fault. */
export const valuesOf = (channel) => Object.entries(channel.values).filter(([, value]) => value.of_product);

/** A changeover is a function check to the outputs, but there is nothing the matter with the analyser. */
export const troublesOf = (channel) => channel.conditions.filter(({ cause }) => cause !== "changeover");

export function analyserCondition(channel) {
  const state = troublesOf(channel)[0]?.state ?? "normal";
  return { state, text: STATES[state].name };
}

/** It is within its limits only if every limit is met by a value that can be trusted. */
export function productCondition(channel) {
  const values = valuesOf(channel);
  const good = ([, value]) => value.quality === "good";
  const limited = values.filter(([, { limits }]) => limits && (limits.low !== null || limits.high !== null));
  const outside = values.filter(([, value]) => breach(value.flags));
  const told = (list, verb) =>
    list.map(([name, value]) => `${name} ${verb}${inWords(breach(value.flags))}`).join(", ");
  if (channel.idle) return { state: "stopped", text: `No sample since ${recently(channel.idle_since)}` };
  if (outside.some(good))
    return { state: "off_limits", text: `Outside limits: ${told(outside.filter(good), "")}` };
  if (channel.changeover_until)
    return { state: "function_check", text: `Changing over until ${clock(channel.changeover_until)}` };
  if (outside.length > 0)
    return { state: "out_of_specification", text: `Not sure: ${told(outside, "may be ")}` };
  if (values.every(([, value]) => value.quality === "bad")) return { state: "unknown", text: "Not known" };
  if (!(limited.length > 0 ? limited : values).every(good))
    return { state: "out_of_specification", text: "Not sure" };
  if (limited.length === 0) return { state: "unknown", text: "No limits set", calm: true };
  return { state: "normal", text: "Within limits" };
}

/** The worse of the two, which colours a card. Green takes a sound analyser and values that can be trusted. */
export function overall(channel) {
  const [product, analyser] = [productCondition(channel), analyserCondition(channel)];
  if (severity(analyser.state) <= severity(product.state) || product.calm) {
    const doubted =
      analyser.state === "normal" && valuesOf(channel).some(([, value]) => value.quality !== "good");
    return doubted ? { state: "out_of_specification", text: "Suspect value" } : analyser;
  }
  return product;
}
