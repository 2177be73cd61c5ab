// Controls whose choices come from a dataset or a model. Each gives its element and a way to read it.

import { el } from "./dom.js";
import { checkbox, choices, demand, field, group, input, semicolons, ticked, toNumber } from "./forms.js";

// The profile has the commonest first.
export const labelsOf = ({ levels }) => levels.map((level) => level.label).sort(new Intl.Collator("en", { numeric: true }).compare);

// Some of a column's values: boxes where the profile lists them all, and otherwise typed.
export function valuePicker(key, legend, column, { hint, withBlank = false } = {}) {
  if (column.levels.length < column.n_distinct) {
    const typed = input();
    const element = field(key, legend, typed, ["Separate values with semicolons. ", hint]);
    return { element, chosen: () => semicolons(typed.value) };
  }
  const labels = [...labelsOf(column), ...(withBlank && column.n_missing ? [""] : [])];
  const boxes = labels.map((label) => checkbox(label));
  const element = group(key, legend, choices(boxes, (value) => value || "(blank)"), el("p", { class: "hint" }, hint));
  return { element, chosen: () => ticked(boxes) };
}

// A number for each treatment. Those left empty are left out, and with none it gives undefined.
export function amountsByArm(key, legend, arms, hint) {
  const inputs = arms.map((arm) => input({ inputmode: "decimal", "aria-label": `${legend}: ${arm}` }));
  const labelled = arms.map((arm, at) => field(null, arm, inputs[at]));
  const element = group(key, legend, el("p", { class: "hint" }, hint), el("div", { class: "fields narrow amounts" }, labelled));

  function chosen() {
    const given = arms.map((arm, at) => [arm, toNumber(inputs[at].value)]).filter(([, amount]) => amount !== undefined);
    demand(given.map(([arm, amount]) => [key, Number.isFinite(amount), `${arm}: write a number, such as 1500 or 0.25.`]));
    return given.length ? Object.fromEntries(given) : undefined;
  }

  return { element, chosen };
}
