// Charts, drawn in SVG at the size that they are shown in.
//
// A plot is { label, x, y, xTicks, layers, probes }. `x` and `y` are ranges. Each layer is a function from the
// scales to SVG nodes. A probe is { x, y, text, id }: what is told of the place nearest to the pointer, and the
// measurement that a click there picks.

import { numberTicks } from "./axes.js";
import { html, svg } from "./dom.js";

const MARKS = {
  dot: "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
  ring: "m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0",
  square: "m-3.5-3.5h7v7h-7z",
  cross: "m-3.5-3.5l7 7m0-7l-7 7",
  diamond: "m0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z",
  up: "m0-6l5 9h-10z",
  down: "m0 6l5-9h-10z",
};

class Chart extends HTMLElement {
  #resizes = new ResizeObserver(() => this.draw(this.plot));
  #pointer = null;
  #probe = null;
  #scales = null;

  constructor() {
    super();
    this.addEventListener("pointermove", (event) => this.#point(event));
    this.addEventListener("pointerleave", () => this.#point(null));
    this.addEventListener("click", (event) => {
      this.#point(event);
      if (this.#probe?.id)
        this.dispatchEvent(new CustomEvent("pick", { bubbles: true, detail: this.#probe.id }));
    });
  }

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  draw(plot) {
    this.plot = plot;
    const [width, height] = [this.clientWidth, this.clientHeight];
    if (!width) return;
    const em = parseFloat(getComputedStyle(this).fontSize);
    const yTicks = numberTicks(plot.y, Math.min(8, Math.max(3.5, height / (3.2 * em))));
    const left =
      em *
      Math.max(width < 30 * em ? 3.5 : 5, 1 + 0.62 * Math.max(...yTicks.map(([, label]) => label.length)));
    const box = { left, right: width - 0.8 * em, top: 0.6 * em, bottom: height - 1.9 * em };
    const scale =
      ([from, to], start, end) =>
      (value) =>
        start + ((value - from) / (to - from)) * (end - start);
    const [x, y] = [scale(plot.x, box.left, box.right), scale(plot.y, box.bottom, box.top)];
    const scales = (this.#scales = { ...box, x, y, em });
    const xTicks = (plot.xTicks ?? numberTicks)(plot.x, Math.max(3, (box.right - box.left) / (7 * em)));
    const fits = ([at, label]) => Math.min(x(at), width - x(at)) > 0.3 * em * label.length;
    const picture = svg(
      "svg",
      { width, height, role: "img", "aria-label": plot.label },
      yTicks.map(([at, label]) => [
        svg("path", { class: "grid", d: `M${box.left} ${y(at)}H${box.right}` }),
        svg("text", { class: "end", x: box.left - 0.5 * em, y: y(at) + 0.35 * em }, label),
      ]),
      xTicks
        .filter(fits)
        .map(([at, label]) => [
          svg("path", { class: "axis", d: `M${x(at)} ${box.bottom}v4` }),
          svg("text", { class: "middle", x: x(at), y: height - 0.4 * em }, label),
        ]),
      svg("path", { class: "axis", d: `M${box.left} ${box.bottom}H${box.right}` }),
      plot.layers.filter(Boolean).map((layer) => layer(scales)),
    );
    this.replaceChildren(picture);
    this.#point(this.#pointer);
  }

  #point(event) {
    this.#pointer = event;
    this.#probe = null;
    this.querySelectorAll(".probe").forEach((node) => node.remove());
    if (!event || !this.#scales || !this.plot.probes.length) return;
    const frame = this.getBoundingClientRect();
    const [across, down] = [event.clientX - frame.left, event.clientY - frame.top];
    const distance = (probe) => {
      const [x, y] = position(this.#scales, probe.x, probe.y);
      return Math.hypot(x - across, (y - down) / 4);
    };
    const probe = this.plot.probes.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    const tip = html("div", { class: "probe tip" }, probe.text());
    this.firstChild.append(marks("probe", "ring", [[probe.x, probe.y]])(this.#scales));
    this.append(tip);
    const [x] = position(this.#scales, probe.x, probe.y);
    tip.style.left = `${Math.max(0, x > frame.width / 2 ? x - tip.offsetWidth - 14 : x + 14)}px`;
    this.#probe = probe;
  }
}
customElements.define("assayd-chart", Chart);

export const chart = (size, plot) => Object.assign(html("assayd-chart", { class: size }), { plot });

/** What lies beyond a range is drawn on its edge. */
function position({ x, y, left, right, top, bottom }, across, up) {
  return [Math.min(right, Math.max(left, x(across))), Math.min(bottom, Math.max(top, y(up)))];
}

const place = (scales, [x, y]) =>
  position(scales, x, y)
    .map((pixel) => pixel.toFixed(1))
    .join(" ");
const through = (scales, points) => `M${points.map((point) => place(scales, point)).join("L")}`;
const path = (style, parts) => parts.length > 0 && svg("path", { class: style, d: parts.join("") });

/** `runs` are lists of [x, y], with a gap between one and the next. */
export const line = (style, runs) => (scales) =>
  path(
    style,
    runs.map((run) => `${through(scales, run)}h0`),
  );

/** `runs` are lists of [x, low, high]. */
export const band = (style, runs) => (scales) => {
  const outline = (run) => [...run, ...run.map(([x, , high]) => [x, high]).reverse()];
  return path(
    style,
    runs.map((run) => `${through(scales, outline(run))}z`),
  );
};

export const marks = (style, shape, points) => (scales) =>
  path(
    style,
    points.map((point) => `M${place(scales, point)}${MARKS[shape]}`),
  );

const labelFits = (label, width, em) => width > (0.6 * label.length + 1) * em;

/** From one place across to another. It is named where there is room. */
export const level = (style, value, label, stretch, namedBelow) => (scales) => {
  const [[begins, y], [ends]] = stretch.map((at) => position(scales, at, value));
  const { em } = scales;
  return [
    svg("path", { class: style, d: `M${Math.min(begins, ends - 6)} ${y}H${ends}` }),
    labelFits(label, ends - begins, em) &&
      svg("text", { class: "note", x: begins + 0.4 * em, y: y + (namedBelow ? 1.1 : -0.35) * em }, label),
  ];
};

/** A bar along the top, which names a stretch. */
export const title = (style, label, from, to) => (scales) => {
  const [begins, ends] = [from, to].map((at) => position(scales, at, 0)[0]);
  const { top, em } = scales;
  return [
    svg("path", {
      class: style,
      d: `M${begins + 1} ${top + 0.4 * em}V${top}H${Math.max(begins, ends - 2) + 1}v${0.4 * em}`,
    }),
    labelFits(label, ends - begins, em) &&
      svg("text", { class: `note middle ${style}`, x: (begins + ends) / 2, y: top + 1.1 * em }, label),
  ];
};

export const moment =
  (style, at, label) =>
  ({ x, left, right, top, bottom, em }) => {
    const late = x(at) > (left + right) / 2;
    const beside = {
      class: late ? "note end" : "note",
      x: x(at) + (late ? -0.4 : 0.4) * em,
      y: bottom - 0.5 * em,
    };
    return [
      svg("path", { class: style, d: `M${x(at)} ${top}V${bottom}` }),
      label && right - left > 35 * em && svg("text", beside, label),
    ];
  };

/** Split a list wherever `apart(earlier, later)` holds. */
export function runsOf(items, apart) {
  const runs = [];
  items.forEach((item, index) => {
    if (index === 0 || apart(items[index - 1], item)) runs.push([]);
    runs.at(-1).push(item);
  });
  return runs;
}

/** Entries are [style, shape, text], where the shape is a mark's, "line" or "band". */
export function legend(entries) {
  const shapes = { line: "M0 7h22", band: "M0 1h22v12H0z" };
  const key = ([style, shape, text]) => {
    const sample = svg("path", { class: style, d: shapes[shape] ?? `M11 7${MARKS[shape]}` });
    return html("li", {}, svg("svg", { viewBox: "0 0 22 14", "aria-hidden": "true" }, sample), text);
  };
  return html("ul", { class: "legend" }, entries.filter(Boolean).map(key));
}
