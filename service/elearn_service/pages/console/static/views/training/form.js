// The form that becomes a training job, or a comparison of methods. The two share one draft.

import { call, path, withQuery } from "../../api.js";
import { draftSheet } from "../../forms/drafts.js";
import { showErrors } from "../../forms/errors.js";
import { grid, select, text } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { eachOf, fold, repeated } from "../../forms/groups.js";
import { actions, card, link, muted } from "../../parts/dom.js";
import { methodName } from "../../parts/words.js";
import { datasetFrame, readDataset } from "../datasets/frame.js";
import { covariateFields, withAdjusters } from "./covariates.js";
import { methodField, methodOptions } from "./method.js";
import { nameFields } from "./names.js";
import { otherOutcomeFields, outcomeFields, withKind } from "./outcome.js";
import { readOrigin } from "./reopening.js";
import { columnList, rowFolds, withConditions, withWhere } from "./rows.js";
import { studyOf } from "./study.js";
import { byArm, referenceField, treatmentFields } from "./treatment.js";

const FIRST_COMPARED = [{ method: "e_learning" }, { method: "q_learning" }];
const COSTS = "In the outcome's units: how much better a treatment must do to be worth its burden. Empty is none.";
const MISSING = [
  ["impute", "Impute"],
  ["complete_case", "Drop the row"],
];

// `method` is the position of a compared method to train with.
function valuesOf(request = {}, method) {
  const { name: _, ...chosen } = request.methods?.[method] ?? {};
  const others = (request.other_outcomes ?? []).map(withKind);
  const values = { methods: FIRST_COMPARED, ...request, ...chosen, seed: request.seed || null, other_outcomes: others };
  return withKind(withConditions(withAdjusters(values)));
}

function otherOutcomes(sheet, study) {
  const draw = (item) => otherOutcomeFields(item, study);
  const options = {
    noun: "Other outcome",
    add: "Add an outcome",
    hint: "Such as a harm to weigh against the benefit",
    draw,
  };
  return fold(sheet, "Harms and other outcomes", repeated(sheet, "other_outcomes", options));
}

const training = {
  page: "/train",
  route: "training-jobs",
  jobs: "jobs",
  treatment: referenceField,
  folds: (sheet, study) => [
    nameFields(sheet, study),
    fold(
      sheet,
      "Subgroups",
      columnList(sheet, study, "subgroups", {
        noun: "Subgroup",
        add: "Add a subgroup",
        hint: "Each level, or third, gets its own average effects.",
      }),
    ),
    fold(sheet, "Method and shape", grid(methodField(sheet)), methodOptions(sheet, study)),
  ],
  last: (sheet) =>
    card(
      null,
      grid(text(sheet, "name", { label: "Name of the model", hint: "To tell it from others in lists" })),
      actions(submitButton("Train")),
    ),
};

const comparison = {
  page: "/compare",
  route: "comparison-jobs",
  jobs: "comparisons",
  last(sheet, study) {
    const draw = (item) => [
      grid(methodField(item)),
      fold(
        item,
        "Its options",
        grid(text(item, "name", { hint: "Needed if a method is listed twice" })),
        methodOptions(item, study, sheet),
      ),
    ];
    const hint = "Each is scored on the same folds. No model is stored.";
    const methods = repeated(sheet, "methods", {
      label: "To be compared",
      noun: "Compared method",
      add: "Add a method",
      blank: { method: "d_learning" },
      hint,
      draw,
    });
    return card("Methods", methods, actions(submitButton("Compare methods")));
  },
};

async function formView(kind, { id, from, method }) {
  const [dataset, origin] = await Promise.all([readDataset(id), from && readOrigin(from)]);
  const search = withQuery("", { from, method });
  const { sheet, note } = draftSheet(`study ${id}${search}`, valuesOf(origin?.request, method));
  const study = studyOf(dataset);
  const about = { dataset: id, form: path`datasets/${id}` + kind.page + search };

  async function submit(request) {
    const job = await call("POST", kind.route, { body: { ...withWhere(request), dataset_id: id } });
    return path`${kind.jobs}/${job.id}`;
  }

  const element = form(
    { submit, about },
    card("Treatment", treatmentFields(sheet, study, kind.treatment?.(sheet, study))),
    card("Outcome", outcomeFields(sheet, study), otherOutcomes(sheet, study)),
    card("Covariates", covariateFields(sheet, study, about)),
    card(
      "If they apply",
      kind.folds?.(sheet, study),
      fold(
        sheet,
        "Costs",
        sheet.region(
          () => !sheet.get("treatment"),
          () => !sheet.get("treatment") && muted("Choose the treatment first."),
        ),
        byArm(sheet, study, (arms) => eachOf(sheet, "costs", arms, { hint: COSTS })),
      ),
      rowFolds(sheet, study, select(sheet, "missing", MISSING)),
    ),
    kind.last(sheet, study),
  );
  if (origin?.error?.errors.length && !note && origin.datasetId === id) showErrors(element, origin.error, { about });
  const compared = origin?.request.methods?.[method];
  return [
    datasetFrame(dataset, kind.page, search),
    origin &&
      muted(
        "Filled in from ",
        origin.link,
        compared && `, with ${methodName(compared.name ?? compared.method)}`,
        ". ",
        link(withQuery("reuse", { from, elsewhere: 1 }), "Use these choices on another dataset"),
      ),
    note,
    element,
  ];
}

export const trainingFormView = (given) => formView(training, given);

export const comparisonFormView = (given) => formView(comparison, given);
