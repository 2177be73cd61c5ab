// One recommendation: how far to trust it, then what it is and why.

import { path, storedKey } from "../../api.js";
import { el, folded, muted, notices, row, table } from "../../parts/dom.js";
import { intervalPlot } from "../../parts/plots.js";
import { armName, better, interval, number, percent, plain } from "../../parts/words.js";

const MOST_DRIVERS = 6;

export function answerParts(model, answer, query) {
  const forDashboards = folded("The same request, for a dashboard", el("pre", { tabindex: 0 }, request(model, query)));
  if (answer.confidence !== "unsupported") return [advice(model, answer), figures(model, answer), forDashboards];
  const first = muted(`They put ${armName(model, answer.recommended)} first, but they are not advice.`);
  const ofMargin = answer.warnings.filter((each) => each.code === "uncertain_margin"); // it ranks two treatments
  return [
    refusal(answer.warnings.filter((each) => !ofMargin.includes(each))),
    folded("The model's figures, for an analyst", first, notices(ofMargin), figures(model, answer)),
    forDashboards,
  ];
}

const confidence = (kind, title, meaning, ...children) =>
  el("div", { class: `verdict ${kind}` }, el("p", { class: "confidence" }, el("strong", {}, title), " ", meaning), children);

const reasons = (warnings) =>
  warnings.length > 0 && el("ul", { "aria-label": "Reasons" }, warnings.map((each) => el("li", {}, each.message)));

// No treatment is put forward, so that nothing here can be taken for advice at a glance.
const refusal = (warnings) =>
  confidence(
    "unsupported",
    "Unsupported",
    "The data cannot speak for this patient.",
    el("p", { class: "answer" }, "No advice"),
    reasons(warnings),
  );

function advice(model, { confidence: kind, recommended, margin, warnings }) {
  const named = (label) => el("p", { class: "answer" }, el("span", {}, label), armName(model, recommended));
  const size = margin && interval({ ...margin, estimate: margin.difference }) + (model.costs ? ", net of costs" : "");
  const lead = (words) => margin && el("p", {}, `${words} ${armName(model, margin.runner_up)} by ${size}.`);
  if (kind === "clear") {
    const meaning = "The data favour one treatment.";
    return [confidence(kind, "Clear", meaning, named("Recommended: "), lead("Better than")), notices(warnings)];
  }
  const meaning = "The data do not settle the choice.";
  return confidence(kind, "Uncertain", meaning, named("Best guess: "), lead("Ahead of"), reasons(warnings));
}

function figures(model, answer) {
  const { margin, treatments } = answer;
  const expectations = treatments.map((arm) => row(armName(model, arm.treatment), number(arm.expected_outcome), percent(arm.propensity)));
  return [
    treatments[0].effect === null ? muted("This method chooses a treatment without estimating effects.") : effects(model, answer),
    margin && drivers(model, answer),
    folded("Expected outcomes", table(["Treatment", "Expected outcome", "Given to such patients"], expectations)),
  ];
}

function effects(model, { recommended, treatments, confidence: kind }) {
  const reference = treatments[0].contrast?.reference;
  const rows = treatments.map((arm) => ({
    ...(arm.contrast ?? { ...arm, estimate: arm.effect }),
    label: armName(model, arm.treatment) + (arm.excluded ? " (excluded)" : ""),
    state: arm.excluded ? "excluded" : kind !== "unsupported" && arm.treatment === recommended && "chosen",
    text: arm.treatment === reference && "reference",
  }));
  const costs = model.costs ? ", before costs" : "";
  return [
    el("h3", {}, `Effect against ${reference ? armName(model, reference) : "the average treatment"}${costs}; ${better(model)} is better`),
    intervalPlot("Treatment", treatments[0].ci_low === null ? "Effect" : "Effect (95% interval)", rows),
  ];
}

function drivers(model, { recommended, margin, drivers: all }) {
  const active = all.filter((driver) => driver.contribution !== 0);
  const rest = active.slice(MOST_DRIVERS).reduce((sum, driver) => sum + driver.contribution, 0);
  const shown = (value) => (typeof value === "number" ? plain(value) : (value ?? "unknown"));
  const parts = [
    [model.costs ? "The average patient, and costs" : "The average patient", margin.average_patient],
    ...active.slice(0, MOST_DRIVERS).map((each) => [`${each.covariate} = ${shown(each.value)}`, each.contribution]),
    ...(rest ? [["The other covariates", rest]] : []),
  ];
  const rows = parts.map(([label, estimate]) => ({ label, estimate }));
  return [
    el("h3", {}, `What favours ${armName(model, recommended)} over ${armName(model, margin.runner_up)}`),
    intervalPlot("Source", "Share of the margin", rows),
  ];
}

function request(model, query) {
  const url = new URL(path`v1/models/${model.aliases[0] ?? model.id}/recommendation?` + query, location.href);
  const header = storedKey.get() ? ' -H "Authorization: Bearer $KEY"' : "";
  return `curl${header} '${url.href.replaceAll("'", "%27")}'`;
}
