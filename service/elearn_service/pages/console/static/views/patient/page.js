// The clinician's page: a form made from a model's covariates, beside its answer. What is typed is never stored.

import { get, path } from "../../api.js";
import { grid, group, narrowGrid, numeric, select, text, ticks } from "../../forms/fields.js";
import { formWithResult, submitButton } from "../../forms/form.js";
import { fold } from "../../forms/groups.js";
import { Sheet } from "../../forms/sheet.js";
import { actions, button, card, el, hint, muted } from "../../parts/dom.js";

import { armChoices, covariateName, covariateUnit, span, typed } from "../../parts/words.js";
import { session } from "../../session.js";
import { approvalWords } from "../models/card.js";
import { modelFrame, readModel } from "../models/frame.js";
import { answerParts } from "./answer.js";
import { MOST_LEADING, otherName, tradeoffUnit } from "./others.js";

const LEVELS = [
  ["", "95%"],
  [0.8, "80%"],
  [0.9, "90%"],
  [0.99, "99%"],
];

function covariateField(sheet, model, { name, type, levels, codes, minimum, maximum, reading }) {
  const unit = covariateUnit(model, name);
  const label = covariateName(model, name) + (unit ? ` (${unit})` : "");
  const offered = type === "numeric" ? codes?.map(String) : levels;
  // Where a blank meant a level, it still does, so there it cannot stand for unknown.
  const unknown = reading?.blank ? ["", `Not recorded, so ${reading.blank}`] : ["", "Unknown"];
  if (offered) return select(sheet, [name], [unknown, ...offered], { label, empty: "" });
  // A phone's number pad has no minus sign.
  return text(sheet, [name], {
    label,
    empty: "",
    inputmode: minimum >= 0 && "decimal",
    hint: `Seen: ${span(minimum, maximum)}`,
  });
}

// What a cohort can be asked too.
export const comparisonFields = (sheet, model) =>
  model.coefficients.length > 0 &&
  narrowGrid(
    select(sheet, "_reference", [["", "The average treatment"], ...armChoices(model)], {
      label: "Compare with",
      hint: "Such as the current therapy",
    }),
    select(sheet, "_level", LEVELS),
  );

function tradeoffFields(sheet, model) {
  const field = (other) =>
    numeric(sheet, ["tradeoffs", other.name], {
      label: `Trade-off for ${otherName(other)}`,
      placeholder: typed(other.tradeoff),
      hint: tradeoffUnit(model, other),
    });
  const options = { label: "This patient's own trade-offs", hint: "Empty keeps the model's." };
  if (!model.other_outcomes) return false;
  const fields = group("_tradeoff", options, grid(model.other_outcomes.map(field)));
  return model.other_outcomes.length > MOST_LEADING ? fold(sheet, "Trade-offs", fields) : fields;
}

function cautions({ card: written, has_serious_warning }) {
  const isOverdue = written?.review_date && written.review_date < new Date().toISOString().slice(0, 10);
  const messages = [
    has_serious_warning && "This model has a serious warning, so it gives no advice. Its findings say why.",
    written?.cautions,
    isOverdue && `Its review was due on ${written.review_date}.`,
  ];
  return [
    muted(written?.population && `For: ${written.population} `, approvalWords(written)),
    messages.some(Boolean) &&
      el(
        "ul",
        { class: "notices", "aria-label": "Cautions" },
        messages.map((each) => each && el("li", {}, each)),
      ),
  ];
}

export async function patientView({ id }) {
  const model = await readModel(id);
  const sheet = new Sheet();

  // Only a patient who is named for the decision log is a real one.
  async function ask({ values, tradeoffs = {}, ...options }) {
    const _tradeoff = Object.entries(tradeoffs).map(([name, worth]) => `${name}:${worth}`);
    const query = { ...values, ...options, _tradeoff };
    const answer = await get(path`models/${model.id}/recommendation`, {
      ...query,
      _practice: options._patient ? null : true,
    });
    return answerParts(model, answer, query);
  }

  function fillTypical() {
    const typical = ({ name, typical: value }) => [name, typeof value === "number" ? typed(value) : value];
    sheet.assume("values", Object.fromEntries(model.covariates.map(typical)));
    sheet.set("fills", (sheet.get("fills") ?? 0) + 1);
  }

  const keyOf = ({ column, field }) =>
    column ? `values.${column}` : ({ exclude: "_exclude", reference: "_reference" }[field] ?? field);
  const covariates = () => narrowGrid(model.covariates.map((each) => covariateField(sheet.at("values"), model, each)));
  const [patient, result] = formWithResult(
    { sheet, ask, keyOf, about: { model }, waiting: muted("Enter a patient and press Recommend.") },
    hint("Leave a value empty if it is unknown."),
    sheet.region(() => sheet.get("fills"), covariates),
    ticks(sheet, "_exclude", armChoices(model)),
    tradeoffFields(sheet, model),
    session.caller.decision_log &&
      text(sheet, "_patient", {
        label: "Patient's identifier",
        hint: "With one, the advice goes into the decision log.",
      }),
    model.coefficients.length > 0 && fold(sheet, "Comparison and intervals", comparisonFields(sheet, model)),
    actions(submitButton("Recommend"), button("Fill in a typical patient", fillTypical)),
  );
  return [
    modelFrame(model, id, "/patient"),
    cautions(model),
    el("div", { class: "split" }, card("Patient", patient), card("Answer", result)),
  ];
}
