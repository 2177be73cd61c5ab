// One recommendation, with its reasons.

import { path, storedKey } from "../api.js";
import { el, muted, notices, row, table } from "../parts/dom.js";
import { intervalPlot } from "../parts/plots.js";
import { better, interval, number, percent, plain } from "../parts/words.js";

const MOST_DRIVERS = 6;

export function answerParts(model, answer, query) {
  const { recommended, margin, treatments } = answer;
  const hasEffects = treatments[0].effect !== null;
  const expectations = treatments.map((arm) => row(arm.treatment, number(arm.expected_outcome), percent(arm.propensity)));
  return [
    el("p", { class: "answer" }, el("span", {}, "Recommended: "), recommended),
    margin && el("p", {}, `Better than ${margin.runner_up} by ${interval({ ...margin, estimate: margin.difference })}.`),
    notices(answer.warnings),
    hasEffects ? effects(model, answer) : muted("This method chooses a treatment without estimating effects."),
    margin && drivers(answer),
    el(
      "details",
      {},
      el("summary", {}, "Expected outcomes"),
      table(["Treatment", "Expected outcome", "Given to such patients"], expectations),
    ),
    el("h3", {}, "The same request, for a dashboard"),
    el("pre", { tabindex: 0 }, request(model, query)),
  ];
}

function effects(model, { recommended, treatments }) {
  const rows = treatments.map((arm) => ({
    ...arm,
    label: arm.treatment + (arm.excluded ? " (excluded)" : ""),
    estimate: arm.effect,
    state: arm.excluded ? "excluded" : arm.treatment === recommended && "chosen",
  }));
  return [
    el("h3", {}, `Effect against the average treatment; ${better(model)} is better`),
    intervalPlot("Treatment", "Effect (95% interval)", rows),
  ];
}

function drivers({ recommended, margin, drivers: all }) {
  const active = all.filter((driver) => driver.contribution !== 0);
  const rest = active.slice(MOST_DRIVERS).reduce((sum, driver) => sum + driver.contribution, 0);
  const shown = (value) => (typeof value === "number" ? plain(value) : (value ?? "unknown"));
  const parts = [
    ["The average patient", margin.average_patient],
    ...active.slice(0, MOST_DRIVERS).map((each) => [`${each.covariate} = ${shown(each.value)}`, each.contribution]),
    ...(rest ? [["The other covariates", rest]] : []),
  ];
  const rows = parts.map(([label, estimate]) => ({ label, estimate }));
  return [
    el("h3", {}, `What favours ${recommended} over ${margin.runner_up}`),
    intervalPlot("Source", "Share of the margin", rows),
  ];
}

function request(model, query) {
  const url = new URL(path`v1/models/${model.aliases[0] ?? model.id}/recommendation?` + query, location.href);
  const header = storedKey.get() ? ' -H "Authorization: Bearer $KEY"' : "";
  return `curl${header} '${url.href.replaceAll("'", "%27")}'`;
}
