// Several fields of a sheet that belong together.

import { button, el } from "../parts/dom.js";
import { labelOf } from "../parts/labels.js";
import { group, narrowGrid, numeric } from "./fields.js";
import { countSet } from "./sheet.js";

// Choices that few need. It starts open if any is made, and counts them, so that none acts unseen.
export function fold(sheet, title, ...children) {
  const gist = el("span", { class: "muted" });
  const element = el("details", { class: "more" }, el("summary", {}, title, gist), children);

  function recount() {
    const count = countSet(element);
    gist.textContent = count ? ` · ${count} set` : "";
  }

  recount();
  element.open = countSet(element) > 0;
  sheet.watch(() => queueMicrotask(recount)); // once the regions inside are drawn again
  return element;
}

// A field, by default a number, for each of some names such as arms. Each name is a value, or a value and its label.
export function eachOf(sheet, path, names, { draw = numeric, needed, ...options } = {}) {
  const legend = options.label ?? labelOf(sheet.key(path));
  const inner = sheet.at(...path.split("."));
  const one = (each) => {
    const [name, label = name] = [each].flat();
    return draw(inner, [name], { label, needed, spoken: `${legend}: ${label}` });
  };
  return group(sheet.key(path), options, narrowGrid(names.map(one)));
}

// Items that can be added and removed. `draw` is given an item's part of the sheet, and its position.
export function repeated(sheet, path, { noun, add, blank = {}, draw, ...options }) {
  const items = () => sheet.get(path) ?? [];
  const adder = button(add, () => {
    sheet.set(path, [...items(), structuredClone(blank)]);
    list.lastElementChild.querySelector("input, select, textarea").focus();
  });

  function remove(at) {
    sheet.set(path, items().toSpliced(at, 1));
    adder.focus();
  }

  const item = (_, at) =>
    el(
      "div",
      { class: "inset item", role: "group", "aria-label": `${noun} ${at + 1}` },
      el("div", {}, draw(sheet.at(...path.split("."), at), at)),
      button("Remove", () => remove(at), { "aria-label": `Remove ${noun.toLowerCase()} ${at + 1}` }),
    );
  const list = sheet.region(
    () => items().length,
    () => items().map(item),
  );
  return group(options.key ?? sheet.key(path), options, list, adder);
}
