// The form that becomes a training job.

import { call, path } from "../api.js";
import { el, fill, go } from "../parts/dom.js";
import { actions, demand, field, fields, form, input, options, select, submitButton } from "../parts/forms.js";
import { METHODS } from "../parts/words.js";
import { columnPicker } from "./columns.js";

const CHOOSE = ["", "Choose…"];
const NONE = ["", "None"];
const PICKED = ["categorical", "modifiers", "numeric"];

export function trainingForm({ id, columns }) {
  const names = columns.map((column) => column.name);
  const picker = columnPicker(columns);
  const controls = {
    treatment: select([CHOOSE, ...names]),
    outcome: select([CHOOSE, ...names], { onchange: offerEvents }),
    event: select([]),
    direction: select([CHOOSE, ["maximize", "Higher is better"], ["minimize", "Lower is better"]]),
    baseline: select([NONE, ...names]),
    patient_id: select([NONE, ...names]),
    name: input(),
    method: select(Object.entries(METHODS)),
    preset: select([["", "Automatic"], ["paper", "As in the paper"]]),
    basis: select([["", "Straight lines"], ["spline", "Splines"], ["cubic", "Cubics"]]),
    missing: select([["impute", "Impute"], ["complete_case", "Drop the row"]]),
    seed: input({ value: 0, inputmode: "numeric" }),
  };
  const propensity = select([
    ["logistic", "Observational (logistic model)"],
    ["forest", "Observational (forest)"],
    ["randomized", "Randomized"],
  ]);
  const labelled = (key, label, hint) => field(key, label, controls[key], hint);
  const event = labelled("event", "Event", "The outcome is the chance of this level.");
  event.hidden = true;

  function offerEvents() {
    const outcome = columns.find((column) => column.name === controls.outcome.value);
    event.hidden = !(outcome && outcome.type !== "numeric" && outcome.n_distinct === 2);
    fill(controls.event, !event.hidden && options([CHOOSE, ...outcome.levels.map((level) => level.label)]));
  }

  async function submit() {
    const given = Object.entries(controls).map(([key, control]) => [key, control.value]);
    const request = {
      dataset_id: id,
      ...Object.fromEntries(given.filter(([, value]) => value !== "")),
      ...picker.chosen(),
      propensity: { kind: propensity.value },
    };
    demand([
      ["treatment", request.treatment, "Choose the treatment's column."],
      ["outcome", request.outcome, "Choose the outcome's column."],
      ["event", event.hidden || request.event, "Choose the level that counts as the event."],
      ["direction", request.direction, "Say which way is better."],
      ["covariates", request.covariates.length, "Tick at least one covariate."],
    ]);
    go(path`jobs/${(await call("POST", "training-jobs", request)).id}`);
  }

  function keyOf(error) {
    const key = error.field?.split(".")[0];
    return PICKED.includes(key) ? "covariates" : key;
  }

  return form(
    { submit, keyOf },
    fields(
      labelled("treatment", "Treatment"),
      labelled("outcome", "Outcome"),
      event,
      labelled("direction", "Direction"),
      field("propensity", "Assignment", propensity, "How patients came to their treatment"),
      labelled("baseline", "Baseline", "Subtracted from the outcome, for a change score"),
      labelled("patient_id", "Patient identifier", "If a patient can have several rows"),
      labelled("name", "Name of the model"),
    ),
    picker.element,
    el(
      "details",
      {},
      el("summary", {}, "More options"),
      fields(
        labelled("method", "Method"),
        labelled("preset", "Preset"),
        labelled("basis", "Shape of the effects"),
        labelled("missing", "Missing covariates"),
        labelled("seed", "Seed"),
      ),
    ),
    actions(submitButton("Train")),
  );
}
