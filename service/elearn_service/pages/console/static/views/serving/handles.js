// What aliases and bindings have in common: a name in addresses, a history, and deletion with a reason.

import { call, unlessChanged } from "../../api.js";
import { text } from "../../forms/fields.js";
import { asking } from "../../forms/form.js";
import { Complaint } from "../../forms/sheet.js";
import { named } from "../../parts/directory.js";
import { card, el, hint } from "../../parts/dom.js";
import { pagedTable } from "../../parts/tables.js";
import { moment } from "../../parts/words.js";

const ACTIONS = {
  set: "Set",
  deleted: "Deleted",
  followed: "Followed its alias",
  set_aside: "Set aside",
  restored: "Restored",
};

function parse(name) {
  if (!/^[a-z0-9][\w.-]{0,63}$/i.test(name))
    throw new Complaint("Use letters, digits, dots and dashes, with no spaces.");
  return name;
}

export const handleField = (sheet, path, options) => text(sheet, path, { needed: "Give a name.", parse, ...options });

export const reasonField = (sheet) => text(sheet, "reason", { hint: "For the history" });

// `wayBack` gives a link that brings an earlier state back.
export async function history(route, wayBack) {
  const cellsOf = (state) => [
    [
      `${ACTIONS[state.action]}, ${moment(state.changed_at)}`,
      hint(`Version ${state.version}, by ${state.caller_name}`),
    ],
    state.model_id && [named(state.model_id), state.approved_by && hint(`Approved by ${state.approved_by}`)],
    state.reason,
    wayBack(state),
  ];
  return card(
    "History",
    await pagedTable(`${route}/history`, {
      headings: ["Change", "Model", "Reason", "Go back"],
      cellsOf,
      empty: "None is kept.",
    }),
  );
}

export const deleteButton = (route, stored, title, consequence) =>
  asking("Delete", {
    title,
    kind: "danger",
    body: (sheet) => [el("p", {}, consequence), reasonField(sheet)],
    submit: (query) => call("DELETE", route, { query, headers: unlessChanged(stored) }).then(() => "serving"),
  });
