// An outcome's figures in its own words and unit.

import { interval, number, whole } from "./words.js";

// `declared` is the API's description of an outcome, and `subject` its words for a mean of it.
export function outcomeWords(declared, subject) {
  const isChance = declared.kind === "binary" || declared.measure === "survival_probability";
  const isRisk = isChance && declared.bounds[0] === 0 && declared.bounds[1] === 1;
  const [factor, unit] = isRisk ? [100, "percentage points"] : [1, declared.unit];
  const withUnit = (text) => (unit ? `${text} ${unit}` : text);
  const times = (value) => (value == null ? null : factor * value);
  const scaled = ({ estimate, ci_low, ci_high }) => ({
    estimate: times(estimate),
    ci_low: times(ci_low),
    ci_high: times(ci_high),
  });
  const level = (mean) => (isRisk ? `${number(100 * mean)}%` : withUnit(number(mean)));
  const lacksUnit = declared.horizon && !declared.unit && declared.name;
  return {
    subject: lacksUnit ? `${subject} (in the units of '${declared.name}')` : subject,
    isRisk,
    inUnit: unit ? `, in ${unit}` : "",
    factor,
    scaled,
    level,
    // Several arms' means, written alike.
    levels: (means) => (isRisk ? frequencies(means) : means.map(level)),
    amount(difference, confidence = 0.95) {
      const [estimate, ends] = interval(scaled(difference)).split(" (");
      return withUnit(estimate) + (ends ? ` (${number(100 * confidence)}% interval ${ends}` : "");
    },
  };
}

export const wordsOf = (model) => outcomeWords(model.described_outcome, model.outcome_subject);

// "7 in 100", or in 1,000 where a hundred would make a risk look certain, or two risks look alike.
function frequencies(risks) {
  const counts = (base) => risks.map((risk) => Math.round(base * risk));
  const isCoarse =
    counts(100).some((count) => count < 1 || count > 99) || new Set(counts(100)).size < new Set(counts(1000)).size;
  const base = isCoarse ? 1000 : 100;
  const words = (count) => (count < 1 ? "under 1" : count === base ? `over ${base - 1}` : count);
  return counts(base).map((count) => `${words(count)} in ${whole(base)}`);
}
