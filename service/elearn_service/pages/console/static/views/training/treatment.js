// The treatment, and how patients came to it.

import { grid, select } from "../../forms/fields.js";
import { eachOf, fold } from "../../forms/groups.js";
import { valuesKept } from "./rows.js";

const ASSIGNMENTS = [
  ["auto", "Observational"],
  ["randomized", "Randomized"],
  ["logistic", "Observational, logistic model"],
  ["forest", "Observational, forest"],
  ["columns", "Known for each patient"],
];
const CONTROL = /\b(placebo|control|usual care|standard care|sham|untreated|no treatment)\b/i;

export function armsOf(sheet, study) {
  const treatment = sheet.get("treatment");
  const kept = valuesKept(sheet, treatment);
  return study.levels(treatment).filter((arm) => !kept || kept.includes(arm));
}

// Drawn again when the arms change.
export const byArm = (sheet, study, draw, depends = () => null) =>
  sheet.region(
    () => [armsOf(sheet, study), depends()],
    () => armsOf(sheet, study).length > 0 && draw(armsOf(sheet, study)),
  );

export const columnOfEachArm = (sheet, study, path, arms) =>
  eachOf(sheet, path, arms, { draw: study.pick, needed: "Choose a column." });

// The one that will be used is always the one that is shown.
export const referenceField = (sheet, study) =>
  byArm(sheet, study, (arms) => {
    const usual = arms.find((arm) => CONTROL.test(arm)) ?? arms[0];
    return select(sheet, "reference", [usual, ...arms.filter((arm) => arm !== usual)], {
      hint: "Average effects are measured against it.",
    });
  });

export function treatmentFields(sheet, study, ...further) {
  const kind = () => sheet.get("propensity.kind");

  function chances(arms) {
    if (kind() === "columns") return columnOfEachArm(sheet, study, "propensity.columns", arms);
    const hint = "Leave them empty to use each treatment's share of the rows.";
    return (
      kind() === "randomized" &&
      fold(sheet, "Known chances of each treatment", eachOf(sheet, "propensity.probabilities", arms, { hint }))
    );
  }

  return [
    grid(
      study.pick(sheet, "treatment", { needed: "Choose the treatment's column." }),
      select(sheet, "propensity.kind", ASSIGNMENTS, { hint: "How patients came to their treatment" }),
      further,
    ),
    byArm(sheet, study, chances, kind),
  ];
}
