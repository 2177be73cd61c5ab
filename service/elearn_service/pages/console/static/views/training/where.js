// Conditions that a row must meet, such as one parameter of a long file.

import { valuePicker } from "../../parts/choices.js";
import { el } from "../../parts/dom.js";
import { demand, field, fields, select } from "../../parts/forms.js";

export function whereFields(columns) {
  const pickers = new Map();
  const list = el("div");
  const adder = select([["", "Add a column…"], ...columns.map((column) => column.name)], { onchange: add });

  function add() {
    const column = columns.find((each) => each.name === adder.value);
    adder.value = "";
    if (!column || pickers.has(column.name)) return;
    const picker = valuePicker(`where ${column.name}`, `${column.name} is one of`, column, { withBlank: true });
    const remove = el("button", { type: "button", "aria-label": `Remove the condition on ${column.name}` }, "Remove");
    const line = el("div", { class: "inset condition" }, picker.element, remove);
    remove.addEventListener("click", () => {
      pickers.delete(column.name);
      line.remove();
      adder.focus();
    });
    pickers.set(column.name, picker);
    list.append(line);
  }

  function chosen() {
    const conditions = [...pickers].map(([name, picker]) => [name, picker.chosen()]);
    demand(conditions.map(([name, values]) => [`where ${name}`, values.length, "Choose a value, or remove the condition."]));
    return Object.fromEntries(conditions);
  }

  return { element: [fields(field("where", "Keep only rows where", adder)), list], chosen };
}
