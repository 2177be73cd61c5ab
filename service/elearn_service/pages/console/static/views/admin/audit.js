// Who did what.

import { grid, select } from "../../forms/fields.js";
import { formWithResult, submitButton } from "../../forms/form.js";
import { Sheet } from "../../forms/sheet.js";
import { datasetChoices, ID, modelChoices, named } from "../../parts/directory.js";
import { actions, card, hint } from "../../parts/dom.js";
import { labelOf } from "../../parts/labels.js";
import { pagedTable } from "../../parts/tables.js";
import { moment, spelledOut } from "../../parts/words.js";
import { adminFrame } from "./frame.js";

const ACTIONS = {
  alias: ["set", "deleted"],
  binding: ["set", "deleted", "followed", "set_aside", "restored"],
  card: ["set"],
  cohort: ["exported", "allocated", "patient_read"],
  dataset: ["uploaded", "reread", "renamed", "read", "deleted"],
  decisions: ["read", "erased"],
  job: ["submitted", "cancelled", "deleted"],
  key: ["created", "revoked"],
  model: [
    "trained",
    "imported",
    "recalibrated",
    "evaluated",
    "renamed",
    "approved",
    "approval_withdrawn",
    "exported",
    "predictions_read",
    "deleted",
  ],
};

const HASH = /^[0-9a-f]{64}$/;

const shown = (value) => (new RegExp(`^${ID.source}$`).test(value) ? named(value) : String(value));

function cellsOf({ created_at, caller_name, action, target, details }) {
  const worded = (key, value) =>
    key === "changed"
      ? value
          .split(", ")
          .map((each) => labelOf(each) ?? each)
          .join(", ")
      : shown(value);
  const detail = ([key, value]) =>
    value !== null &&
    !HASH.test(value) &&
    key !== "evaluation_id" &&
    hint(`${spelledOut(key.replace(/_id$/, "").replace(/^n_/, ""))}: `, worded(key, value));
  return [spelledOut(action), moment(created_at), caller_name, [shown(target), Object.entries(details).map(detail)]];
}

export async function auditView() {
  const sheet = new Sheet();
  const ask = (query) =>
    pagedTable("audit-events", { query, headings: ["What", "When", "Who", "To"], cellsOf, empty: "None." });
  const [first, models, datasets] = await Promise.all([ask(), modelChoices(), datasetChoices()]);
  const kinds = Object.entries(ACTIONS).flatMap(([noun, verbs]) =>
    verbs.map((verb) => [`${noun}.${verb}`, spelledOut(`${noun} ${verb}`)]),
  );
  const [search, result] = formWithResult(
    { sheet, ask, isLong: true },
    grid(
      select(sheet, "action", [["", "Anything"], ...kinds], { label: "What" }),
      select(sheet, "target", [["", "Anything"], ...models, ...datasets], { label: "Model or dataset" }),
    ),
    actions(submitButton("Search")),
  );
  result.append(first);
  return [adminFrame("audit"), card("Who did what", search, result)];
}
