import { path } from "../../api.js";
import { card, hint, link, muted } from "../../parts/dom.js";
import { pagedTable } from "../../parts/tables.js";
import { modelName, moment } from "../../parts/words.js";
import { session } from "../../session.js";
import { approvalButton, approvalWords } from "../models/card.js";
import { aliasBadges } from "../models/frame.js";
import { adminFrame } from "./frame.js";

export async function approvalsView() {
  const cellsOf = (model) => [
    [
      link(path`models/${model.id}/card`, modelName(model)),
      aliasBadges(model),
      hint(`Trained ${moment(model.created_at)}`),
    ],
    model.card?.intended_use ?? "Not stated",
    [approvalWords(model.card), model.card?.review_date && hint(`Next review: ${model.card.review_date}`)],
    approvalButton(model),
  ];
  const list = await pagedTable("models", {
    headings: ["Model", "Intended use", "Approval", "Change"],
    cellsOf,
    empty: "There are no models.",
  });
  const rule = session.caller.require_approval
    ? "may name only an approved model"
    : "may name a model that is not approved";
  return [adminFrame("approvals"), card("Models", muted(`On this service, an alias or binding ${rule}.`), list)];
}
