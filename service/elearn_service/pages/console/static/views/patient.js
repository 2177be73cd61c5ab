// A form made from a model's covariates, beside its answer.

import { get, path } from "../api.js";
import { card, el, fill, muted } from "../parts/dom.js";
import { actions, checkbox, field, form, group, input, select, submitButton, ticked } from "../parts/forms.js";
import { plain } from "../parts/words.js";
import { answerParts } from "./answer.js";

function controlFor({ type, levels, typical }) {
  const control = type === "numeric" ? input({ inputmode: "decimal" }) : select([...levels, ["", "(unknown)"]]);
  control.value = type === "numeric" ? Number(typical.toPrecision(7)) : typical;
  return control;
}

export function patientPanel(model) {
  const controls = model.covariates.map(controlFor);
  const boxes = model.treatments.map((treatment) => checkbox(treatment));
  const result = el("div", { "aria-live": "polite" });
  let edits = 0;

  // An answer must never stand beside values that it was not given for.
  function clear() {
    edits += 1;
    fill(result, muted("Enter a patient and press Recommend."));
  }

  async function submit() {
    const query = new URLSearchParams([
      ...model.covariates.map(({ name }, at) => [name, controls[at].value]),
      ...ticked(boxes).map((arm) => ["_exclude", arm]),
    ]);
    const asked = edits;
    const answer = await get(path`models/${model.id}/recommendation?` + query);
    if (asked === edits) fill(result, answerParts(model, answer, query));
  }

  const labelled = ({ name, type, minimum, maximum }, at) =>
    field(`column ${name}`, name, controls[at], type === "numeric" && `${plain(minimum)} to ${plain(maximum)}`);
  const patient = form(
    { submit, keyOf: (error) => (error.column ? `column ${error.column}` : error.field) },
    el("p", { class: "hint" }, "These start at the typical patient. Leave a value empty if it is unknown."),
    el("div", { class: "fields narrow" }, model.covariates.map(labelled)),
    group("exclude", "Contraindicated", boxes.map((box) => el("label", { class: "choice" }, box, box.value))),
    actions(submitButton("Recommend")),
  );
  patient.addEventListener("input", clear);
  clear();
  return el("div", { class: "split" }, card("Try a patient", patient), card("Recommendation", result));
}
