// What a comparison job found.

import { card, el, muted, numberTable } from "../parts/dom.js";
import { intervalPlot } from "../parts/plots.js";
import { isDoubted, warningsByName } from "../parts/warnings.js";
import { better, conclusionBadge, interval, METHODS, plain } from "../parts/words.js";

export function methodsCompared({ request, result }, serious) {
  const labelOf = (name) => (Object.hasOwn(METHODS, name) ? METHODS[name] : name);
  const methods = result.methods.map((each) => ({
    ...each,
    label: labelOf(each.name),
    isDoubted: isDoubted([...result.warnings, ...each.warnings], serious),
  }));
  const gains = methods.map((each) => ({
    ...each.evaluation.gain_over_best_fixed,
    label: each.label + (each.isDoubted ? " (serious warning)" : ""),
    state: each.isDoubted && "excluded",
  }));
  const values = methods.map((each) => [
    each.label,
    interval(each.evaluation.value),
    conclusionBadge(each.evaluation.conclusion, each.isDoubted),
  ]);
  const pairs = result.differences.map(({ first, second, gain }) => ({ ...gain, label: `${labelOf(first)} over ${labelOf(second)}` }));
  return [
    muted(`Each method was scored on the same ${plain(result.n_rows)} rows, by a rule learned without them.`),
    card("Warnings", warningsByName(methods.map((each) => [each.label, each.warnings]), serious, result.warnings)),
    card(
      "Gain over the best single treatment",
      intervalPlot("Method", "Gain (95% interval)", gains),
      numberTable(["Method", `Mean under the rule; ${better(request)} is better`, "Personalizing helps"], values),
    ),
    card(
      "One method against another",
      intervalPlot("Pair", "Gain (95% interval)", pairs),
      el("p", { class: "caption" }, "Above zero favours the first. The intervals are not adjusted for their number."),
    ),
  ];
}
