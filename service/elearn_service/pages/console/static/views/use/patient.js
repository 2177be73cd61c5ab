// A form made from a model's covariates, beside its answer.

import { get, path } from "../../api.js";
import { card, el, fill, muted } from "../../parts/dom.js";
import { actions, checkbox, choices, field, form, group, input, select, submitButton, ticked } from "../../parts/forms.js";
import { typed } from "../../parts/words.js";
import { answerParts } from "./answer.js";

function controlFor({ type, levels, codes, typical, reading }) {
  const offered = type === "numeric" ? codes?.map(String) : levels;
  const unknown = reading?.blank ? [] : [["", "(unknown)"]]; // where a blank meant a level, it still does
  const control = offered ? select([...offered, ...unknown]) : input({ inputmode: "decimal" });
  control.value = offered ? typical : typed(typical);
  return control;
}

function labelled({ name, type, codes, minimum, maximum, reading }, control) {
  const range = type === "numeric" && !codes && `${typed(minimum)} to ${typed(maximum)}`;
  return field(`column ${name}`, reading?.unit ? `${name} (${reading.unit})` : name, control, range);
}

export function patientPanel(model) {
  const controls = model.covariates.map(controlFor);
  const boxes = model.treatments.map((treatment) => checkbox(treatment));
  const reference = select([["", "The average treatment"], ...model.treatments]);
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
      ...(reference.value ? [["_reference", reference.value]] : []),
    ]);
    const asked = edits;
    const answer = await get(path`models/${model.id}/recommendation?` + `${query}&_practice=true`); // no real patient
    if (asked === edits) fill(result, answerParts(model, answer, query));
  }

  const patient = form(
    { submit, keyOf: (error) => (error.column ? `column ${error.column}` : error.field) },
    el("p", { class: "hint" }, "These start at the typical patient. Leave a value empty if it is unknown."),
    el("div", { class: "fields narrow" }, model.covariates.map((each, at) => labelled(each, controls[at]))),
    group("exclude", "Contraindicated", choices(boxes)),
    model.coefficients.length > 0 && field("reference", "Compare with", reference, "Such as the current therapy"),
    actions(submitButton("Recommend")),
  );
  patient.addEventListener("input", clear);
  clear();
  return el("div", { class: "split" }, card("Try a patient", patient), card("Recommendation", result));
}
