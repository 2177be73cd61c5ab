// What every page of a model has. An alias stays in the address, so that a saved link follows it.

import { get, path } from "../../api.js";
import { named } from "../../parts/directory.js";
import { badge, el, muted, tabs } from "../../parts/dom.js";
import { modelName } from "../../parts/words.js";
import { may } from "../../session.js";

const PAGES = [
  ["", "Findings", "recommend"],
  ["/patient", "Patient", "recommend"],
  ["/cohort", "Cohort", "train"],
  ["/allocate", "Allocate", "train"],
  ["/validate", "Validate", "train"],
  ["/card", "Card", "recommend"],
  ["/release", "Release", "train"],
  ["/use", "In use", "recommend"],
  ["/report", "Report", "recommend"],
];

export const readModel = (name) => get(path`models/${name}`);

export const aliasBadges = ({ aliases }) => aliases.map((alias) => [" ", badge("alias", alias)]);

export function modelFrame(model, name, page) {
  const base = path`models/${name}`;
  const pages = PAGES.filter(([, , scope]) => may(scope)).map(([each, label]) => [base + each, label]);
  return [
    el("div", { class: "title" }, el("h1", {}, modelName(model)), el("span", {}, aliasBadges(model))),
    model.parent_id && muted("Recalibrated from ", named(model.parent_id), "."),
    tabs("Model", pages, base + page),
  ];
}
