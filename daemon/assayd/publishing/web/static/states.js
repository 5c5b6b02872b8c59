// How a condition is shown. Each has its own shape and words, so that none is told by colour alone.

import { html, svg } from "./dom.js";

const CIRCLE = "M12 1a11 11 0 1 0 0 22 11 11 0 0 0 0-22z";
const SQUARE = "M5 2h14a3 3 0 0 1 3 3v14a3 3 0 0 1-3 3H5a3 3 0 0 1-3-3V5a3 3 0 0 1 3-3z";
const QUESTION = "M9.5 11.5c0-3 5-3 5 0 0 1.8-2.5 1.8-2.5 4M12 18.8v.1";

// The most severe first. Five are an analyser's states, and bear the names that NAMUR NE 107 and the outputs
// give them. There, "out of specification" speaks of the analyser, which a reader would take for the product.
export const STATES = {
  off_limits: { shape: "M12 0l12 12-12 12L0 12z", sign: "M12 6.5v6.5M12 17v.1" },
  failure: {
    name: "Fault",
    tally: "at fault",
    shape: "M7.5 1h9L23 7.5v9L16.5 23h-9L1 16.5v-9z",
    sign: "M8 8l8 8M16 8l-8 8",
  },
  function_check: { name: "Being checked", shape: "M0 2h24L12 23z", sign: "M12 5.5v5.5M12 14.8v.1" },
  out_of_specification: {
    name: "Readings doubtful",
    tally: "doubtful",
    shape: "M12 1l12 21H0z",
    sign: QUESTION,
  },
  maintenance_required: {
    name: "Needs attention",
    tally: "needing attention",
    shape: SQUARE,
    sign: "M7 17l5-5M13.5 6a3.4 3.4 0 1 0 4.5 4.5",
  },
  stopped: { shape: CIRCLE, sign: "M9.5 8v8M14.5 8v8" },
  unknown: { name: "Unknown", shape: CIRCLE, sign: "M7 12h10" },
  normal: { name: "Working", shape: CIRCLE, sign: "M7 12.5l3.5 3.5L17 8.5" },
};

export const severity = (state) => Object.keys(STATES).indexOf(state);

export function icon(state) {
  const { shape, sign } = STATES[state];
  const parts = [svg("path", { class: "shape", d: shape }), svg("path", { class: "sign", d: sign })];
  return svg("svg", { class: `icon ${state}`, viewBox: "0 0 24 24", "aria-hidden": "true" }, parts);
}

export const badge = (state, text = STATES[state].name) =>
  html("span", { class: `badge ${state}` }, icon(state), text);
