// What a model is for, and who approved it.

import { call, get, path } from "../../api.js";
import { discardDraft, draftSheet } from "../../forms/drafts.js";
import { grid, paragraph, select, text, tick } from "../../forms/fields.js";
import { AGAIN, asking, form, submitButton } from "../../forms/form.js";
import { eachOf } from "../../forms/groups.js";
import { actions, card, el, facts, muted } from "../../parts/dom.js";
import { labelOf } from "../../parts/labels.js";
import { announce } from "../../parts/navigation.js";
import { covariateName, modelName, moment } from "../../parts/words.js";
import { may } from "../../session.js";
import { modelFrame, readModel } from "./frame.js";

const WRITTEN = ["intended_use", "intended_users", "population", "cautions"];
const RECORDS = [
  ["", "None of these"],
  ["sex", "Sex"],
  ["age", "Age"],
  ["race", "Race or ethnicity"],
];

export const approvalWords = (written) =>
  written?.approved_at
    ? `Approved by ${written.approved_by} on ${moment(written.approved_at)}.`
    : "Nobody has approved this model.";

export function approvalButton(model, written = model.card) {
  const route = path`models/${model.id}/approval`;
  const name = modelName(model);
  if (written?.approved_at) {
    const body = () => el("p", {}, "Aliases that name it go on serving it.");
    const submit = () => call("DELETE", route).then(() => AGAIN);
    return asking("Withdraw approval", {
      spoken: `Withdraw approval of ${name}`,
      title: `Withdraw the approval of “${name}”?`,
      kind: "danger",
      body,
      submit,
    });
  }
  return asking("Approve", {
    spoken: `Approve ${name}`,
    title: `Approve “${name}”?`,
    body: (sheet) => [
      model.has_serious_warning &&
        el("p", { class: "error" }, "It has a serious warning, and marks every answer as unsupported."),
      el("p", {}, "You sign off the model and its card, in your key's name."),
      text(sheet, "reason"),
    ],
    submit: (body) => call("POST", route, { body }).then(() => AGAIN),
  });
}

function reading(model, written) {
  const declared = Object.entries(written.sensitive_covariates ?? {}).map(
    ([name, kind]) => `${covariateName(model, name)} records ${kind}`,
  );
  const stated = [...WRITTEN, "contact", "review_date"].map((key) => [labelOf(key), written[key] ?? "Not stated"]);
  return facts([
    ...stated,
    [labelOf("sensitive_covariates"), written.sensitive_covariates ? declared.join("; ") || "None" : "Not declared"],
  ]);
}

function editing(model, written) {
  const draft = `card ${model.id}`;
  const { sheet, note } = draftSheet(draft, {
    ...written,
    evaluations: null,
    performance: null,
    declares: Boolean(written.sensitive_covariates),
  });
  const names = model.covariates.map(({ name }) => [name, covariateName(model, name)]);
  const kinds = () =>
    sheet.get("declares") &&
    eachOf(sheet, "sensitive_covariates", names, { draw: (part, key, options) => select(part, key, RECORDS, options) });

  async function submit({ declares, sensitive_covariates = {}, ...request }) {
    await call("PUT", path`models/${model.id}/card`, {
      body: { ...request, sensitive_covariates: declares ? sensitive_covariates : null },
    });
    discardDraft(draft);
    announce("The card is saved.");
    return AGAIN;
  }

  return [
    note,
    form(
      { submit },
      el(
        "div",
        { class: "fields wide" },
        WRITTEN.map((key) => paragraph(sheet, key)),
      ),
      grid(text(sheet, "contact", { hint: "Who answers for it" }), text(sheet, "review_date", { type: "date" })),
      tick(sheet, "declares", { label: "Declare which covariates record sex, age or race" }),
      sheet.region(() => sheet.get("declares"), kinds),
      written.approved_at && muted("Changing the card withdraws the approval."),
      actions(submitButton("Save the card")),
    ),
  ];
}

export async function cardView({ id }) {
  const model = await readModel(id);
  const written = await get(path`models/${model.id}/card`);
  const page = el(
    "a",
    { href: written.page.replace(/^\/?/, "./"), class: "button" },
    "Open the page that needs no key",
  );
  return [
    modelFrame(model, id, "/card"),
    card(
      "Approval",
      el("p", {}, approvalWords(written)),
      actions(may("admin") && approvalButton(model, written), page),
    ),
    card("What it is for", may("train") ? editing(model, written) : reading(model, written)),
  ];
}
