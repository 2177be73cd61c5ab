// The form that becomes a training job, or a comparison of methods.

import { call, path } from "../../api.js";
import { amountsByArm, labelsOf } from "../../parts/choices.js";
import { el, fill, folded, go, muted } from "../../parts/dom.js";
import {
  actions, checkbox, choices, CHOOSE, demand, field, fields, form, group, input, NONE, options, select, submitButton, ticked,
} from "../../parts/forms.js";
import { METHODS } from "../../parts/words.js";
import { columnPicker } from "./columns.js";
import { outcomeFields } from "./outcome.js";
import { whereFields } from "./where.js";

const PICKED = ["categorical", "modifiers", "numeric", "subgroups"];
const PROPENSITIES = [
  ["auto", "Observational"],
  ["randomized", "Randomized"],
  ["logistic", "Observational (logistic model)"],
  ["forest", "Observational (forest)"],
];
// Left empty, the basis is `auto` where the method has it, and otherwise `linear`.
const BASES = [
  ["", "Automatic"],
  ["linear", "Straight lines"],
  ["boosted", "Steps, ramps and their products"],
  ["kernel", "Kernel"],
  ["spline", "Splines"],
  ["cubic", "Cubics"],
];

const valuesOf = (controls) => Object.fromEntries(Object.entries(controls).map(([key, { value }]) => [key, value]));
const withoutEmpty = (request) => Object.fromEntries(Object.entries(request).filter(([, value]) => value !== ""));

function keyOf(error) {
  if (error.field?.startsWith("where ")) return error.field;
  const [first, second] = error.field?.split(".") ?? [];
  if (first === "survival" && second) return `${first}.${second}`;
  return PICKED.includes(first) ? "covariates" : first;
}

export function trainingForm({ id, columns }) {
  const names = columns.map((column) => column.name);
  const [picker, outcome, where] = [columnPicker(columns), outcomeFields(columns), whereFields(columns)];
  const propensity = select(PROPENSITIES);
  const ofStudy = {
    treatment: select([CHOOSE, ...names], { onchange: offerArms }),
    patient_id: select([NONE, ...names]),
    cluster: select([NONE, ...names]),
    site: select([NONE, ...names]),
    folds: select([["", "At random"], ...names]),
    weight: select([NONE, ...names]),
    missing_outcomes: select([["drop", "Drop the row"], ["adjust", "Adjust for them"]]),
    missing: select([["impute", "Impute"], ["complete_case", "Drop the row"]]),
    seed: input({ value: 0, inputmode: "numeric" }),
  };
  const ofModel = {
    name: input(),
    reference: select([]),
    method: select(Object.entries(METHODS)),
    preset: select([["", "Automatic"], ["paper", "As in the paper"]]),
    basis: select(BASES),
    effect_scale: select([["", "Automatic"], ["absolute", "Differences"], ["relative", "Ratios"]]),
  };
  const labelled = (key, label, hint) => field(key, label, ofStudy[key] ?? ofModel[key], hint);
  const compared = Object.keys(METHODS).map((method) => checkbox(method));
  const compare = el("button", { type: "submit" }, "Compare methods");
  const costsSlot = el("div");
  let costs = null;

  function offerArms() {
    const treatment = columns.find((column) => column.name === ofStudy.treatment.value);
    const arms = treatment ? labelsOf(treatment) : [];
    const hint = "In the outcome's units: how much better a treatment must do to be worth its burden. Empty is none.";
    costs = arms.length ? amountsByArm("costs", "Costs", arms, hint) : null;
    fill(costsSlot, costs?.element ?? muted("Choose the treatment's column to give costs."));
    fill(ofModel.reference, options([["", "The first"], ...arms]));
  }

  async function submit(button) {
    const { subgroups, ...covariates } = picker.chosen();
    const study = { dataset_id: id, ...valuesOf(ofStudy), ...outcome.chosen(), ...covariates };
    demand([
      ["treatment", study.treatment, "Choose the treatment's column."],
      ...outcome.checks(study),
      ["covariates", study.covariates.length, "Tick at least one covariate."],
      ["methods", button !== compare || ticked(compared).length > 1, "Tick two or more methods."],
    ]);
    Object.assign(study, { propensity: { kind: propensity.value }, where: where.chosen(), costs: costs?.chosen() });
    const [route, page, rest] =
      button === compare
        ? ["comparison-jobs", "comparisons", { methods: ticked(compared).map((method) => ({ method })) }]
        : ["training-jobs", "jobs", { ...valuesOf(ofModel), subgroups }];
    const job = await call("POST", route, withoutEmpty({ ...study, ...rest }));
    go(path`${page}/${job.id}`);
  }

  offerArms();
  return form(
    { submit, keyOf },
    fields(
      labelled("treatment", "Treatment"),
      field("propensity", "Assignment", propensity, "How patients came to their treatment"),
      outcome.main,
      labelled("patient_id", "Patient identifier", "If a patient can have several rows"),
      labelled("name", "Name of the model"),
    ),
    outcome.details,
    picker.element,
    folded(
      "Rows, weights and missing values",
      where.element,
      fields(
        labelled("weight", "Sampling weight", "How many people each row stands for"),
        labelled("missing_outcomes", "Missing outcomes", "With adjustment, results speak for everyone enrolled"),
        labelled("missing", "Missing covariates"),
      ),
    ),
    folded(
      "Hospitals and clusters",
      fields(
        labelled("site", "Site", "Hospitals or trials. Each is held out in turn, to show how the rule travels."),
        labelled("cluster", "Cluster", "Wards or schools that were given a treatment as a whole"),
      ),
    ),
    folded("Reference and costs", fields(labelled("reference", "Reference", "Average effects are measured against it")), costsSlot),
    folded(
      "Method and shape",
      fields(
        labelled("method", "Method"),
        labelled("preset", "Preset"),
        labelled("basis", "Shape of the effects", "Automatic keeps to straight lines unless E-Learning finds otherwise"),
        labelled("effect_scale", "Scale of the effects", "Whether treatment shifts a risk or multiplies it. Answers are in the outcome's units."),
        labelled("folds", "Folds", "Or a column that says which rows are held out together"),
        labelled("seed", "Seed"),
      ),
    ),
    actions(submitButton("Train")),
    folded(
      "Or compare methods first",
      group("methods", "Methods", choices(compared, (method) => METHODS[method])),
      el("p", { class: "hint" }, "Each runs with its defaults, on the same folds. No model is stored."),
      actions(compare),
    ),
  );
}
