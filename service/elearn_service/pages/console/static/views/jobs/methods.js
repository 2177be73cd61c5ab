// What a comparison job found.

import { path, withQuery } from "../../api.js";
import { card, el, link, muted } from "../../parts/dom.js";
import { intervalPlot } from "../../parts/plots.js";
import { figure, table } from "../../parts/tables.js";
import { isDoubted, seriousCodes, warningsByName } from "../../parts/warnings.js";
import { better, conclusionBadge, interval, methodName, whole } from "../../parts/words.js";
import { hasCosts } from "./request.js";

export async function methodsCompared({ id, dataset_id, request, result }) {
  const serious = await seriousCodes();
  const from = `comparisons/${id}`;
  const isNet = hasCosts(request);
  const isWeighed = request.other_outcomes.some((each) => each.tradeoff);
  const methods = result.methods.map((each) => ({
    ...each,
    label: methodName(each.name),
    isDoubted: isDoubted([...result.warnings, ...each.warnings], serious),
  }));
  const gains = methods.map((each) => ({
    ...each.evaluation.gain_over_best_fixed,
    label: each.label + (each.isDoubted ? " (serious warning)" : ""),
    state: each.isDoubted && "excluded",
  }));
  const values = methods.map(({ label, evaluation, isDoubted }, method) => [
    label,
    interval(evaluation.value_before_costs ?? evaluation.value),
    ...(isNet ? [interval(evaluation.value)] : []),
    conclusionBadge(evaluation.conclusion, isDoubted),
    link(withQuery(path`datasets/${dataset_id}/train`, { from, method }), `Train with ${label}`),
  ]);
  const headings = [
    "Method",
    figure(isWeighed ? "Mean with trade-offs counted" : "Mean outcome"),
    ...(isNet ? [figure("With costs counted")] : []),
    "Personalizing helps",
    "Next",
  ];
  const pairs = result.differences.map(({ first, second, gain }) => ({
    ...gain,
    label: `${methodName(first)} over ${methodName(second)}`,
  }));
  const gain = `Gain${isNet || isWeighed ? ", net" : ""} (95% interval)`;
  const about = { dataset: dataset_id, form: withQuery("reuse", { from }) };
  return [
    card(
      "If each method's rule were followed",
      muted(
        `Each was scored on the same ${whole(result.n_rows)} rows, by a rule learned without them. A ${better(request)} mean is better.`,
        isNet &&
          " With costs counted, a figure is the mean outcome made worse by the cost of each advised treatment, so it is not an outcome that anyone has.",
      ),
      table(headings, values),
    ),
    card("Gain over the best single treatment", intervalPlot("Method", gain, gains)),
    card(
      "One method against another",
      intervalPlot("Pair", gain, pairs),
      el("p", { class: "caption" }, "Above zero favours the first. The intervals are not adjusted for their number."),
    ),
    card(
      "Warnings",
      warningsByName(
        methods.map((each) => [each.label, each.warnings]),
        serious,
        { general: result.warnings, about },
      ),
    ),
  ];
}
