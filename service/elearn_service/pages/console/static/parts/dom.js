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

export const card = (title, ...children) =>
  el("section", { class: "card" }, title && el("h2", {}, title), children);

export const link = (hash, text) => el("a", { href: `#/${hash}` }, text);

export const muted = (...children) => el("p", { class: "muted" }, children);

export const folded = (title, ...children) => el("details", {}, el("summary", {}, title), children);

export const badge = (kind, text = kind) => el("span", { class: `badge ${kind}` }, text);

export const row = (...cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell)));

export function table(headings, rows) {
  const head = el("tr", {}, headings.map((heading) => el("th", { scope: "col" }, heading)));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, rows));
}

// Each row is a label and then its figures.
export function numberTable(headings, rows) {
  const line = ([label, ...figures], tag, scope) =>
    el("tr", {}, el("th", { scope }, label), figures.map((each) => el(tag, { class: "number" }, each)));
  const body = rows.map((cells) => line(cells, "td", "row"));
  return el("div", { class: "sideways" }, el("table", {}, el("thead", {}, line(headings, "th", "col")), el("tbody", {}, body)));
}

export function notices(warnings) {
  const items = warnings.map((warning) => el("li", {}, warning.message));
  return items.length > 0 && el("ul", { class: "notices", "aria-label": "Warnings" }, items);
}

export function go(hash) {
  if (location.hash === `#/${hash}`) dispatchEvent(new Event("hashchange"));
  else location.hash = `#/${hash}`;
}
