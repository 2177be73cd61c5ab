// Tries a binding on a record, as practice: what is read from it, and what would be advised.

import { call, path } from "../../api.js";
import { filePicker, grid, text } from "../../forms/fields.js";
import { formWithResult, submitButton } from "../../forms/form.js";
import { Sheet } from "../../forms/sheet.js";
import { actions, badge, el, fill, hint, muted } from "../../parts/dom.js";
import { readJson } from "../../parts/files.js";
import { notices, said } from "../../parts/messages.js";
import { table } from "../../parts/tables.js";
import { armName, capitalized, counted, covariateName, plain, spelledOut } from "../../parts/words.js";
import { answerParts } from "../patient/answer.js";

const TONES = { info: "", warning: "uncertain", critical: "loss" };

function explanation(model, { reason, cards, covariates, treatments, prefetch, unknown_keys }) {
  const value = ([name, read]) => [
    covariateName(model, name),
    read.problem
      ? said(read.problem)
      : `${typeof read.value === "number" ? plain(read.value) : read.value} ${read.unit}`,
    [read.date, read.notes.map((note) => hint(note))],
  ];
  const arm = ([name, read]) => [
    armName(model, name),
    read.ruled_out ? badge("loss", "Ruled out") : "Allowed",
    read.objection,
  ];
  const list = ([name, read]) => [name, counted(read.n_resources, "resource"), read.problem && said(read.problem)];
  const listed = (headings, found, cellsOf) =>
    Object.keys(found).length > 0 && table(headings, Object.entries(found).map(cellsOf));
  return [
    el("h3", {}, `Outcome of the call: ${spelledOut(reason).toLowerCase()}`),
    cards.length === 0 && muted("It gets no card."),
    cards.map((card) =>
      el(
        "div",
        { class: `verdict ${TONES[card.indicator]}` },
        el("p", {}, el("strong", {}, `${capitalized(card.indicator)}: ${card.summary}`)),
      ),
    ),
    notices(unknown_keys.map((key) => ({ message: `'${key}' was sent, but is not asked for.` }))),
    listed(["Covariate", "Read as", "From"], covariates, value),
    listed(["Treatment", "Status", "Why"], treatments, arm),
    listed(["Part of the record", "Found", "Problem"], prefetch, list),
  ];
}

export function trialForm(id, model) {
  const sheet = new Sheet();
  const chosen = el("p", { role: "status" });
  let file = null;

  function choose(given) {
    file = given;
    fill(chosen, `“${file.name}” is chosen.`);
    sheet.set("file", file.name);
  }

  async function ask({ _as_of }) {
    if (!file) throw new Error("Choose a file.");
    const content = await readJson(file);
    if (content.resourceType === "Bundle") {
      const answer = await call("POST", path`cds-services/${id}/recommendation`, {
        body: file,
        query: { _as_of, _practice: true },
      });
      return answerParts(model, answer, {});
    }
    const body = _as_of ? { ...content, extension: { ...content.extension, "elearn-as-of": _as_of } } : file;
    return explanation(model, await call("POST", path`/cds-services/${id}/explanation`, { body }));
  }

  return formWithResult(
    { sheet, ask, keyOf: ({ field }) => (field === "_as_of" ? field : "file") },
    filePicker(
      "A record",
      choose,
      "A FHIR Bundle, or a call as a health record sends it. Nothing is counted or logged.",
    ),
    chosen,
    grid(text(sheet, "_as_of", { type: "date", hint: "Empty is today." })),
    actions(submitButton("Try it", "")),
  );
}
