// How a model is being used: its answers, its patients against those of training, and what became of its cards.

import { get, path } from "../../api.js";
import { el, folded, muted, notices, numberTable } from "../../parts/dom.js";
import { pairedBars } from "../../parts/plots.js";
import { armName, counted, moment, plain } from "../../parts/words.js";

const CONFIDENCES = { clear: "Clear", uncertain: "Uncertain", unsupported: "Unsupported" };
const DRIFT = {
  drifted: (n) => `The latest ${plain(n)} patients differ from those of training.`,
  stable: (n) => `The latest ${plain(n)} patients resemble those of training.`,
  too_few_patients: (n) => `Too few patients to judge drift: ${plain(n)} so far.`,
  no_baseline: () => "This model was stored without its covariates' distribution. Train it again to watch drift.",
};

// `alert` belongs at the top of the page. The rest of that page works without either.
export async function monitoringParts(model) {
  try {
    const use = await get(path`models/${model.id}/monitoring`);
    const changes = use.drift.covariates.filter((each) => each.drifted).map(change);
    const message = `Recent patients differ from those that the model learned from: ${changes.join("; ")}.`;
    return { alert: changes.length > 0 && notices([{ message }]), body: [answers(model, use), drift(use), feedback(use)] };
  } catch (error) {
    return { alert: false, body: el("p", { class: "error" }, error.message) };
  }
}

function change({ covariate, reasons, shift }) {
  const isShifted = shift !== null && Math.abs(shift) >= 0.1;
  const words = {
    values: isShifted ? `is about ${Math.abs(shift).toFixed(1)} SD ${shift > 0 ? "higher" : "lower"}` : "has other values",
    missing: "is missing more often",
  };
  return `${covariate} ${reasons.map((reason) => words[reason]).join(" and ")}`;
}

function answers(model, { answers: counts, unanswered, last_used_at }) {
  const line = (label, byConfidence, total) => [label, ...Object.keys(CONFIDENCES).map((key) => byConfidence[key]), total];
  const byArm = model.treatments.map((arm) => line(armName(model, arm), counts.by_treatment_and_confidence[arm], counts.by_treatment[arm]));
  const rows = [...byArm, line("All", counts.by_confidence, counts.total)];
  return [
    counts.total
      ? [
          muted(`${counted(counts.total, "answer")}, the latest on ${moment(last_used_at)}. Practice is not counted.`),
          numberTable(["Ranked first", ...Object.values(CONFIDENCES), "All"], rows.map(([label, ...n]) => [label, ...n.map(plain)])),
        ]
      : muted("This model has given no answers yet."),
    unanswered > 0 && el("p", {}, `${counted(unanswered, "health record")} could not be answered.`),
  ];
}

function drift({ drift: { status, n_recent, covariates }, answers: { total } }) {
  const bars = (each) =>
    pairedBars(
      [each.drifted ? change(each) : each.covariate, "Recent", "Training"],
      each.bins.filter((bin) => bin.recent || bin.training).map((bin) => [bin.label, bin.recent, bin.training]),
    );
  const grid = (some) => el("div", { class: "drifts" }, some.map(bars));
  const [drifted, steady] = [true, false].map((wanted) => covariates.filter((each) => each.drifted === wanted));
  return (
    (total > 0 || status === "no_baseline") && [
      el("h3", {}, "Drift"),
      el("p", {}, DRIFT[status](n_recent)),
      grid(drifted),
      steady.length > 0 && folded(`${counted(steady.length, "covariate")} without drift`, grid(steady)),
    ]
  );
}

function feedback({ feedback: { cards, accepted, overridden, override_reasons } }) {
  const reasons = Object.entries(override_reasons).map(([code, count]) => [code.replaceAll("-", " "), plain(count)]);
  return (
    cards > 0 && [
      el("h3", {}, "Cards in health records"),
      el("p", {}, `${counted(cards, "card")} given, ${plain(accepted)} accepted and ${plain(overridden)} overridden.`),
      reasons.length > 0 && numberTable(["Reason for overriding", "Cards"], reasons),
    ]
  );
}
