// One recommendation: how far to trust it, then what it is and why.

import { path, storedKey } from "../../api.js";
import { el, folded, muted, notices, numberTable } from "../../parts/dom.js";
import { intervalPlot } from "../../parts/plots.js";
import { armName, better, number, percent, plain } from "../../parts/words.js";
import { outcomeWords } from "./outcome.js";

const MOST_DRIVERS = 6;
const RANKING = ["uncertain_margin", "uncertain_lead"]; // warnings that put one treatment before another
const inWords = new Intl.ListFormat("en-GB");

export function answerParts(model, answer, query) {
  const forDashboards = folded("The same request, for a dashboard", el("pre", { tabindex: 0 }, request(model, query)));
  if (answer.confidence !== "unsupported") return [advice(model, answer), figures(model, answer), forDashboards];
  const first = muted(`They put ${armName(model, answer.recommended)} first, but they are not advice.`);
  const ofMargin = answer.warnings.filter((each) => RANKING.includes(each.code));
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

function advice(model, answer) {
  const { confidence: kind, recommended, warnings } = answer;
  const named = (label) => el("p", { class: "answer" }, el("span", {}, label), armName(model, recommended));
  const sentences = (lead) => [expectations(model, answer), answer.margin && benefit(model, answer, lead)];
  if (kind === "clear") {
    const meaning = "The data favour one treatment.";
    return [confidence(kind, "Clear", meaning, named("Recommended: "), sentences("Better than")), notices(warnings)];
  }
  const meaning = "The data do not settle the choice.";
  return confidence(kind, "Uncertain", meaning, named("Best guess: "), sentences("Ahead of"), reasons(warnings));
}

function expectations(model, { treatments }) {
  if (treatments[0].expected_outcome === null) return false;
  const { subject, level } = outcomeWords(model);
  const sign = model.direction === "maximize" ? 1 : -1;
  const bestFirst = treatments.filter((arm) => !arm.excluded).sort((one, other) => sign * (other.effect - one.effect));
  const each = bestFirst.map((arm) => `${level(arm.expected_outcome)} with ${armName(model, arm.treatment)}`);
  return el("p", {}, `For this patient, ${subject} is expected to be ${inWords.format(each)}.`);
}

function benefit(model, { recommended, margin }, lead) {
  const [advised, other] = [recommended, margin.runner_up].map((arm) => armName(model, arm));
  const size = outcomeWords(model).amount({ ...margin, estimate: margin.difference });
  const [count, low, high] = ["", "_ci_low", "_ci_high"].map((end) => margin[`number_needed_to_treat${end}`]);
  const whole = (patients) => plain(Math.ceil(patients));
  const ends = low ? ` (95% interval ${whole(low)} to ${high ? whole(high) : "no benefit"})` : "";
  return [
    el("p", {}, `${lead} ${other} by ${size}${model.costs ? ", net of costs" : ""}.`),
    Boolean(count) &&
      el("p", {}, `Number needed to treat: ${whole(count)}${ends}. Of so many such patients, one more does well with ${advised} than with ${other}.`),
  ];
}

function figures(model, answer) {
  const { margin, treatments } = answer;
  const { level } = outcomeWords(model);
  const expected = (arm) => (arm.expected_outcome === null ? "unknown" : level(arm.expected_outcome));
  const byArm = treatments.map((arm) => [armName(model, arm.treatment), expected(arm), percent(arm.propensity)]);
  return [
    treatments[0].effect === null ? muted("This method chooses a treatment without estimating effects.") : effects(model, answer),
    ratios(model, treatments),
    margin && drivers(model, answer),
    folded("Expected outcomes, and past practice", numberTable(["Treatment", "Expected outcome", "Given to such patients"], byArm)),
  ];
}

function ratios(model, treatments) {
  const compared = treatments.filter(({ ratio, treatment }) => ratio && ratio.reference !== treatment);
  if (compared.length === 0) return false;
  const ends = ({ ci_low, ci_high }) => (ci_low === null ? "" : ` (${number(ci_low)} ${ci_high === null ? "or more" : `to ${number(ci_high)}`})`);
  const rows = compared.map(({ treatment, ratio }) => [armName(model, treatment), number(ratio.estimate) + ends(ratio)]);
  return numberTable(["Treatment", `Ratio to ${armName(model, compared[0].ratio.reference)}`], rows);
}

function effects(model, { recommended, treatments, confidence: kind }) {
  const reference = treatments[0].contrast?.reference;
  const { scaled, inUnit } = outcomeWords(model);
  const rows = treatments.map((arm) => ({
    ...scaled(arm.contrast ?? { ...arm, estimate: arm.effect }),
    label: armName(model, arm.treatment) + (arm.excluded ? " (excluded)" : ""),
    state: arm.excluded ? "excluded" : kind !== "unsupported" && arm.treatment === recommended && "chosen",
    text: arm.treatment === reference && "reference",
  }));
  const costs = model.costs ? ", before costs" : "";
  return [
    el("h3", {}, `Effect against ${reference ? armName(model, reference) : "the average treatment"}${inUnit}${costs}; ${better(model)} is better`),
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
  const { factor, inUnit } = outcomeWords(model);
  const rows = parts.map(([label, share]) => ({ label, estimate: factor * share }));
  return [
    el("h3", {}, `What favours ${armName(model, recommended)} over ${armName(model, margin.runner_up)}${inUnit}`),
    intervalPlot("Source", "Share of the margin", rows),
  ];
}

function request(model, query) {
  const url = new URL(path`v1/models/${model.aliases[0] ?? model.id}/recommendation?` + query, location.href);
  const header = storedKey.get() ? ' -H "Authorization: Bearer $KEY"' : "";
  return `curl${header} '${url.href.replaceAll("'", "%27")}'`;
}
