// A method and its options. One that is left alone takes the method's own default.

import { grid, numeric, select, tick } from "../../forms/fields.js";
import { METHODS } from "../../parts/words.js";
import { armsOf, columnOfEachArm } from "./treatment.js";

const USUAL = ["", "The method's default"];
const AUTOMATIC = ["auto", "Automatic"];
const FOR_TWO_ARMS = ["g_estimation", "a_learning", "dwols", "owl", "rwl", "earl"];
export const SCALES = [AUTOMATIC, ["absolute", "Differences"], ["relative", "Ratios"]];
const CHOICES = {
  preset: [USUAL, AUTOMATIC, ["paper", "As in the paper"]],
  basis: [
    USUAL,
    AUTOMATIC,
    ["linear", "Straight lines"],
    ["boosted", "Steps, ramps and their products"],
    ["kernel", "Kernel"],
    ["spline", "Splines"],
    ["cubic", "Cubics"],
  ],
  effect_scale: SCALES,
  "treatment_free.kind": [
    USUAL,
    AUTOMATIC,
    ["linear", "Linear"],
    ["forest", "Forest"],
    ["mean", "The mean"],
    ["zero", "Zero"],
  ],
  "variance.kind": [
    USUAL,
    AUTOMATIC,
    ["forest", "Forest"],
    ["mars", "MARS"],
    ["cosso", "COSSO"],
    ["constant", "Constant"],
    ["columns", "Known for each patient"],
  ],
  "penalty.kind": [USUAL, ["tuned", "Tuned"], ["fixed", "Fixed"], ["none", "None"]],
};
const HINTS = { effect_scale: "Whether treatment shifts a risk or multiplies it. Answers are in the outcome's units." };

export function methodField(sheet) {
  const choices = Object.entries(METHODS).map(([method, name]) => [
    method,
    FOR_TWO_ARMS.includes(method) ? `${name} (two arms)` : name,
  ]);
  return select(sheet, "method", choices);
}

// `whole` is the study's sheet, of which `sheet` may be a part.
export function methodOptions(sheet, study, whole = sheet) {
  const depending = () => [
    sheet.get("penalty.kind") === "fixed" &&
      numeric(sheet, "penalty.strength", { needed: "Give the penalty's strength." }),
    sheet.get("penalty.kind") === "tuned" &&
      select(sheet, "penalty.criterion", [USUAL, ["loss", "Held-out loss"], ["value", "Held-out value"]]),
    sheet.get("method") === "policy_tree" && select(sheet, "depth", [USUAL, 1, 2]),
    sheet.get("method") === "subgroup_identification" && tick(sheet, "augmented"),
  ];
  const hasColumns = () => sheet.get("variance.kind") === "columns";
  return [
    grid(
      Object.entries(CHOICES).map(([key, choices]) => select(sheet, key, choices, { hint: HINTS[key] })),
      sheet.region(() => [sheet.get("penalty.kind"), sheet.get("method")], depending),
      numeric(sheet, "n_folds", { hint: "For cross-fitting, from 3 to 20" }),
      numeric(sheet, "clip", { hint: "Smaller ones are raised to it." }),
    ),
    sheet.region(
      () => [hasColumns(), armsOf(whole, study)],
      () => hasColumns() && columnOfEachArm(sheet, study, "variance.columns", armsOf(whole, study)),
    ),
  ];
}
