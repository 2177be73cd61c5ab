// Stored models side by side.

import { get, path } from "../api.js";
import { card, el, link, muted, notices, table } from "../parts/dom.js";
import { intervalPlot } from "../parts/plots.js";
import { isDoubted, seriousCodes, warningsByName } from "../parts/warnings.js";
import { better, conclusionBadge, interval, METHODS, modelName, percent, plain } from "../parts/words.js";

const QUESTION = ["treatment", "outcome", "baseline", "event", "survival", "exposure", "utilities", "where", "weight", "missing_outcomes"];
const FACTS = {
  Method: (model) => METHODS[model.method] ?? model.method,
  Shape: (model) => model.shape?.kind ?? model.options.basis ?? "none",
  Data: (model) => model.provenance?.dataset_name ?? "unknown",
  Rows: (model) => plain(model.n_rows_used),
  Outcome: (model) => `${model.outcome ?? "unknown"}, ${better(model)} is better`,
  Covariates: (model) => model.covariates.map((each) => each.name).join(", "),
  "Personalizing helps": (model, serious) => conclusionBadge(model.conclusion, isDoubted(model.warnings, serious)),
  "Mean under the rule": (model) => interval(model.evaluation.value),
  "Best single treatment": ({ evaluation }) => `${evaluation.best_fixed_treatment}: ${interval(evaluation.best_fixed)}`,
  "Share recommended": (model) =>
    model.evaluation.arms.map((arm) => el("div", {}, `${arm.treatment}: ${percent(arm.share_recommended)}`)),
};

function question({ provenance, direction, n_rows_used, costs, id }) {
  if (!provenance) return id;
  const asked = QUESTION.map((key) => provenance.request[key]);
  return JSON.stringify([provenance.data_sha256, ...asked, direction, n_rows_used, costs]);
}

export async function comparisonView(...ids) {
  const models = await Promise.all(ids.map((id) => get(path`models/${id}`)));
  const serious = await seriousCodes();
  const labels = models.map((model, at) => `${at + 1}. ${modelName(model)}`);
  const gains = models.map((model, at) => ({ label: labels[at], ...model.evaluation.gain_over_best_fixed }));
  const facts = Object.entries(FACTS).map(([name, fact]) =>
    el("tr", {}, el("th", { scope: "row" }, name), models.map((model) => el("td", {}, fact(model, serious)))),
  );
  const headings = ["", ...models.map((model, at) => link(path`models/${model.id}`, labels[at]))];
  const message = "These models differ in their data, outcome or costs, so their gains cannot be compared.";
  return [
    el("h1", {}, "Models compared"),
    new Set(models.map(question)).size > 1
      ? notices([{ message }])
      : card(
          "Gain over the best single treatment",
          intervalPlot("Model", "Gain (95% interval)", gains),
          muted("Overlapping intervals do not show that two models are equal. A comparison job tests their paired difference."),
        ),
    card(null, el("div", { class: "sideways list" }, table(headings, facts))),
    card("Warnings", warningsByName(models.map((model, at) => [labels[at], model.warnings]), serious)),
  ];
}
