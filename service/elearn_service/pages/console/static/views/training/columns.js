// A dataset's columns, with boxes that make them covariates.

import { labelsOf } from "../../parts/choices.js";
import { el, row, table } from "../../parts/dom.js";
import { checkbox, group, input, select } from "../../parts/forms.js";
import { plain } from "../../parts/words.js";

const SHOWN_LEVELS = 4;
const READINGS = [["", "Detected"], ["categorical", "Category"], ["numeric", "Number"]];

function values({ type, minimum, maximum, levels, n_distinct }) {
  if (type === "numeric" && minimum !== null) {
    const few = n_distinct <= SHOWN_LEVELS && levels.length;
    return few ? labelsOf({ levels }).join(", ") : `${plain(minimum)} to ${plain(maximum)}`;
  }
  const shown = levels.slice(0, SHOWN_LEVELS).map((level) => level.label);
  if (!shown.length) return `${plain(n_distinct)} different values`;
  return shown.join(", ") + (n_distinct > shown.length ? ` and ${n_distinct - shown.length} more` : "");
}

function entry(column) {
  const box = (purpose) => checkbox(column.name, { "aria-label": `${column.name} ${purpose}` });
  const [covariate, adjustOnly, subgroup] = ["is a covariate", "only adjusts", "makes subgroups"].map(box);
  const readAs = select(READINGS, { "aria-label": `Use ${column.name} as` });
  if (column.caution?.code === "coded_categories") readAs.value = "categorical";
  const hasChoice = column.type === "numeric" || column.caution || Object.keys(column.value_labels).length;
  const sync = () => {
    adjustOnly.hidden = subgroup.hidden = !covariate.checked;
    readAs.hidden = !(covariate.checked && hasChoice);
  };
  covariate.addEventListener("change", sync);
  sync();
  const described = [values(column), column.caution && el("div", { class: "caution" }, column.caution.message)];
  const unit = column.reading?.unit;
  const named = [column.name, unit && el("span", { class: "muted" }, ` (${unit})`), column.description && el("div", { class: "hint" }, column.description)];
  const line = row(covariate, named, column.type, described, plain(column.n_missing), readAs, adjustOnly, subgroup);
  return { name: column.name, covariate, adjustOnly, subgroup, readAs, line };
}

export function columnPicker(columns) {
  const entries = columns.map(entry);
  const summary = el("p", { class: "hint", role: "status" }, "None chosen.");
  const used = () => entries.filter((each) => each.covariate.checked);
  const names = () => used().map((each) => each.name);
  const usedAs = (type) => used().filter((each) => each.readAs.value === type).map((each) => each.name);

  function oninput({ target }) {
    const wanted = target.value.toLowerCase();
    for (const { name, line } of entries) line.hidden = !name.toLowerCase().includes(wanted);
  }

  const headings = ["Use", "Column", "Type", "Values", "Missing", "Use as", "Adjust only", "Subgroups"];
  const onchange = () => (summary.textContent = names().length ? `Chosen: ${names().join(", ")}` : "None chosen.");
  const onkeydown = (event) => event.key === "Enter" && event.preventDefault();
  const element = group(
    "covariates",
    "Covariates",
    el("p", { class: "hint" }, "Tick only what was known before treatment. One that only adjusts is kept out of the rule. Subgroups get their own average effects."),
    columns.length > 15 && input({ type: "search", placeholder: "Find a column", "aria-label": "Find a column", oninput, onkeydown }),
    el("div", { class: "scroll", onchange }, table(headings, entries.map((each) => each.line))),
    summary,
  );

  function chosen() {
    const modifiers = used().filter((each) => !each.adjustOnly.checked).map((each) => each.name);
    return {
      covariates: names(),
      categorical: usedAs("categorical"),
      numeric: usedAs("numeric"),
      subgroups: used().filter((each) => each.subgroup.checked).map((each) => each.name),
      modifiers: modifiers.length < used().length ? modifiers : null,
    };
  }

  return { element, chosen };
}
