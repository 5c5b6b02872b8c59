// Building the page from data. Text only ever becomes a text node or an attribute, never markup.

const SVG = "http://www.w3.org/2000/svg";
const absent = (value) => value === undefined || value === null || value === false;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (!absent(value)) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => !absent(child) && child !== "");

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

/** Give an element these children, keeping those it has where it can, so that focus and selection survive. */
export function show(parent, ...children) {
  patch(parent, html("div", {}, children));
}

function patch(kept, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, position) => {
    const old = kept.childNodes[position];
    if (!old) {
      kept.append(child);
    } else if (old.nodeName !== child.nodeName) {
      old.replaceWith(child);
    } else if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== child.data) old.data = child.data;
    } else {
      copyAttributes(old, child);
      if (child.plot) old.draw(child.plot);
      else patch(old, child);
    }
  });
  while (kept.childNodes.length > children.length) kept.lastChild.remove();
}

function copyAttributes(kept, wanted) {
  for (const name of kept.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) kept.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (kept.getAttribute(name) !== value) kept.setAttribute(name, value);
  }
}

export const quiet = (...children) => html("p", { class: "quiet" }, children);

export function panel(name, title, controls, ...content) {
  const heading = html("div", { class: "heading" }, html("h3", {}, title), controls);
  return html("section", { class: `panel ${name}` }, heading, content);
}

/** Buttons of which one is pressed. A click reaches main.js as `data-<action>`. */
export function choice(action, label, options, chosen) {
  const buttons = options.map(([value, text]) =>
    html("button", { [`data-${action}`]: value, "aria-pressed": String(value === chosen) }, text),
  );
  return html("div", { class: "choice", role: "group", "aria-label": label }, buttons);
}

/** Each cell carries its column's name, which a phone shows in place of the header. */
export function table(header, rows) {
  const row = (cells) =>
    html(
      "tr",
      {},
      cells.map((cell, at) => html("td", { "data-label": header[at] }, cell)),
    );
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      header.map((name) => html("th", {}, name)),
    ),
  );
  return html("table", {}, head, html("tbody", {}, rows.map(row)));
}

export function facts(pairs) {
  const items = pairs
    .filter(Boolean)
    .map(([term, fact]) => html("div", {}, html("dt", {}, term), html("dd", {}, fact)));
  return html("dl", { class: "facts" }, items);
}
