// A model's figures in its outcome's own words and unit.

import { interval, number } from "../../parts/words.js";

export function outcomeWords({ declared_outcome: declared, outcome_subject: subject }) {
  const isChance = declared?.kind === "binary" || declared?.measure === "survival_probability";
  const isPercent = isChance && declared.bounds[0] === 0 && declared.bounds[1] === 1;
  const [factor, unit] = isPercent ? [100, "percentage points"] : [1, declared?.unit];
  const withUnit = (text) => (unit ? `${text} ${unit}` : text);
  const times = (value) => (value === null ? null : factor * value);
  const scaled = ({ estimate, ci_low = null, ci_high = null }) => ({ estimate: times(estimate), ci_low: times(ci_low), ci_high: times(ci_high) });
  return {
    subject,
    inUnit: unit ? `, in ${unit}` : "",
    factor,
    scaled,
    level: (mean) => (isPercent ? `${number(100 * mean)}%` : withUnit(number(mean))),
    amount(difference) {
      const [estimate, ends] = interval(scaled(difference)).split(" (");
      return withUnit(estimate) + (ends ? ` (95% interval ${ends}` : "");
    },
  };
}
