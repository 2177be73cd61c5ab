// Numbers and codes as a reader sees them.

import { badge } from "./dom.js";

const digits = (count) => new Intl.NumberFormat("en", { maximumSignificantDigits: count, signDisplay: "negative" });
const [rough, exact] = [digits(3), digits(10)];

export const number = (value) => (value === null ? "unknown" : rough.format(value).replace("-", "−"));
export const plain = (value) => exact.format(value).replace("-", "−");
export const typed = (value) => String(Number(value.toPrecision(7))); // as a field takes it
export const percent = (share) => (share === null ? "unknown" : `${(100 * share).toFixed(0)}%`);
export const counted = (count, noun) => `${plain(count)} ${noun}${count === 1 ? "" : "s"}`;
export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

// With the decimals that give `size` two significant digits.
export function rounded(value, size) {
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(size || 1)), 0), 20);
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return value.toLocaleString("en", options).replace("-", "−");
}

export function interval({ estimate, ci_low, ci_high }) {
  if (ci_low === null) return number(estimate);
  const [middle, low, high] = [estimate, ci_low, ci_high].map((each) => rounded(each, ci_high - ci_low));
  return `${middle} (${low} to ${high})`;
}

export const modelName = (model) => model.name ?? `Rule for ${model.outcome ?? "an imported outcome"}`;
// A bare number would read as a quantity, so it goes with its column's name.
export const armName = (model, label) =>
  Number.isFinite(Number(label)) ? `${model.provenance?.request.treatment ?? "treatment"} = ${label}` : label;
export const better = (model) => (model.direction === "maximize" ? "higher" : "lower");

const CONCLUSIONS = { gain: "Yes", no_clear_gain: "Not clearly", loss: "No, it does worse" };

export const conclusionBadge = (conclusion, isDoubted) =>
  isDoubted ? badge("loss", "Do not rely on it") : badge(conclusion, CONCLUSIONS[conclusion]);

export const METHODS = {
  e_learning: "E-Learning",
  q_learning: "Q-Learning",
  d_learning: "D-Learning",
  rd_learning: "RD-Learning",
  subgroup_identification: "Subgroup Identification",
  policy_tree: "Policy tree",
  g_estimation: "G-estimation (two arms)",
  a_learning: "A-Learning (two arms)",
  dwols: "dWOLS (two arms)",
  owl: "OWL (two arms)",
  rwl: "RWL (two arms)",
  earl: "EARL (two arms)",
};
