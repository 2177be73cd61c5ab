// Who gets what when a treatment is scarce, and what more of it would buy.

import { call, get, path } from "../../api.js";
import { amountsByArm } from "../../parts/choices.js";
import { el, fill, folded, muted, notices, numberTable, row, table } from "../../parts/dom.js";
import {
  action, actions, CHOOSE, demand, field, fields, form, input, NONE, options, select, submitButton, toNumber,
} from "../../parts/forms.js";
import { bandPlot } from "../../parts/plots.js";
import { armName, counted, interval, number, plain } from "../../parts/words.js";
import { outcomeWords } from "./outcome.js";

const SHOWN_ROWS = 100;

// Datasets are listed only once it is unfolded, since a key for recommending may not list them.
export function allocationPanel(model) {
  const body = el("div");
  const panel = folded("Allocate a cohort within a capacity or a budget", body);

  async function load() {
    try {
      fill(body, allocationForm(model, (await get("datasets?limit=1000")).items));
    } catch (error) {
      fill(body, el("p", { class: "error" }, error.message));
    }
  }

  panel.addEventListener("toggle", load, { once: true });
  return panel;
}

function allocationForm(model, datasets) {
  const named = datasets.map((each) => [each.id, `${each.name} (${counted(each.n_rows, "row")})`]);
  const [cohort, idColumn] = [select([CHOOSE, ...named], { onchange: offerColumns }), select([NONE])];
  const budget = input({ inputmode: "decimal" });
  const capacity = amountsByArm("capacity", "Capacity", model.treatments, "The most patients on each. Empty is no limit.");
  const prices = amountsByArm("prices", "Prices", model.treatments, "For one patient. Empty is free.");
  const result = el("div", { "aria-live": "polite" });
  let edits = 0;

  async function offerColumns() {
    const asked = cohort.value;
    fill(idColumn, options([NONE]));
    const dataset = asked && (await get(path`datasets/${asked}`).catch(() => null)); // allocating reports the failure
    if (dataset && asked === cohort.value) fill(idColumn, options([NONE, ...dataset.columns.map((each) => each.name)]));
  }

  async function submit() {
    const limits = { capacity: capacity.chosen(), prices: prices.chosen(), budget: toNumber(budget.value) };
    demand([
      ["dataset_id", cohort.value, "Choose the patients to allocate."],
      ["budget", limits.budget === undefined || Number.isFinite(limits.budget), "Write a number, such as 250000."],
    ]);
    const request = { dataset_id: cohort.value, id_column: idColumn.value || null, ...limits };
    const asked = edits;
    const allocation = await call("POST", path`models/${model.id}/allocations`, request);
    if (asked === edits) fill(result, allocationParts(model, allocation));
  }

  const element = form(
    { submit },
    fields(
      field("dataset_id", "Cohort", cohort, "An uploaded dataset with this model's covariates"),
      field("id_column", "Identifier", idColumn),
    ),
    capacity.element,
    prices.element,
    fields(field("budget", "Budget", budget, "For the whole cohort")),
    actions(submitButton("Allocate")),
  );
  // An allocation must never stand under limits that it was not made for.
  element.addEventListener("input", () => {
    edits += 1;
    fill(result);
  });
  return [element, result];
}

function allocationParts(model, allocation) {
  const { assignments, counts, spend, baseline, expected_gain, expected_gain_without_limits, warnings } = allocation;
  const wanted = (arm) => assignments.filter((each) => each.recommended === arm).length;
  const gain = (estimate) => outcomeWords(model).amount({ estimate });
  const byArm = model.treatments.map((arm) => [armName(model, arm), plain(counts[arm]), plain(wanted(arm))]);
  return [
    el("h3", {}, `The best allocation of ${counted(assignments.length, "patient")}`),
    el(
      "p",
      {},
      `Over giving everyone ${armName(model, baseline)}, the model predicts a gain of ${gain(expected_gain)} a patient`,
      model.costs && ", net of costs",
      `; without limits, ${gain(expected_gain_without_limits)}.`,
      spend !== null && ` It spends ${plain(spend)}.`,
    ),
    notices(warnings),
    numberTable(["Treatment", "Allocated", "Without limits"], byArm),
    gainCurve(model, allocation),
    assigned(allocation),
  ];
}

function gainCurve(model, { curve, counts, spend, assignments }) {
  if (!curve || curve.points.length < 2) return false;
  const [xTitle, unit] = spend === null ? ["Patients on a limited treatment (%)", 100] : ["Spend for each patient", 1];
  const spent = Object.entries(counts).reduce((sum, [arm, count]) => sum + count * curve.prices[arm], 0);
  const { scaled, inUnit } = outcomeWords(model);
  const points = curve.points.map((point) => ({ ...scaled(point.gain), x: unit * point.spend }));
  const marker = { x: (unit * spent) / assignments.length, label: "This allocation" };
  return [
    el("h3", {}, `Gain against spend${inUnit}`),
    bandPlot(xTitle, `Gain over giving everyone ${armName(model, curve.baseline)}`, points, marker),
    el(
      "p",
      { class: "caption" },
      "Measured on held-out patients of the model's own study, with a 95% band; the prediction above tends to flatter. ",
      "It starts from the best choice among the cheapest or unlimited treatments, and ends where the rule wants no more.",
    ),
    folded("The curve's figures", numberTable([xTitle, "Gain (95% interval)"], points.map((each) => [number(each.x), interval(each)]))),
  ];
}

function assigned(allocation) {
  const line = (each) => row(each.id ?? `Row ${each.row}`, each.treatment, each.recommended, each.unsupported && "Unsupported");

  function save() {
    const href = URL.createObjectURL(new Blob([JSON.stringify(allocation)], { type: "application/json" }));
    el("a", { href, download: "allocation.json" }).click();
  }

  return folded(
    "Each patient's treatment",
    allocation.assignments.length > SHOWN_ROWS && muted(`The first ${SHOWN_ROWS}. The saved file has them all.`),
    el("div", { class: "scroll" }, table(["Patient", "Allocated", "Without limits", "Caution"], allocation.assignments.slice(0, SHOWN_ROWS).map(line))),
    actions(action("Save the allocation", save)),
  );
}
