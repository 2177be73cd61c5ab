// Builds elements. Strings only ever become text nodes, so a label cannot become markup.

const SVG = new Set(["svg", "g", "line", "circle", "rect", "text", "polyline", "polygon"]);

const present = (children) => children.flat(Infinity).filter((each) => each || each === 0);

export function el(tag, attributes = {}, ...children) {
  const element = SVG.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export const fill = (element, ...children) => element.replaceChildren(...present(children));

export const card = (title, ...children) => el("section", { class: "card" }, title && el("h2", {}, title), children);

export const link = (address, text, attributes) => el("a", { href: `#/${address}`, ...attributes }, text);

export const linkButton = (address, text, kind = "") => link(address, text, { class: `button ${kind}` });

export const button = (label, onclick, attributes) => el("button", { type: "button", onclick, ...attributes }, label);

export const actions = (...children) => el("div", { class: "actions" }, children);

export const muted = (...children) => el("p", { class: "muted" }, children);

export const hint = (...children) => el("p", { class: "hint" }, children);

export const folded = (title, ...children) => el("details", { class: "more" }, el("summary", {}, title), children);

export const badge = (kind, text = kind) => el("span", { class: `badge ${kind}` }, text);

export const joined = (items, separator = ", ") => items.flatMap((item, at) => (at ? [separator, item] : [item]));

// Pairs of a term and its value. One without a value is left out.
export function facts(pairs) {
  const known = pairs.filter(([, value]) => present([value]).length);
  return el(
    "dl",
    { class: "facts" },
    known.map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]),
  );
}

// Each of `pages` is an address and a label.
export function tabs(label, pages, current) {
  const tab = ([address, text]) => link(address, text, { "aria-current": address === current && "page" });
  return el("nav", { class: "tabs", "aria-label": label }, pages.map(tab));
}
