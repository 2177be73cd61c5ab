// Who gets what when a treatment is scarce, and what more of it would buy.

import { call, path } from "../../api.js";
import { draftSheet } from "../../forms/drafts.js";
import { grid, numeric, tick } from "../../forms/fields.js";
import { action, formWithResult, submitButton } from "../../forms/form.js";
import { eachOf } from "../../forms/groups.js";
import { actions, badge, card, el, folded, muted } from "../../parts/dom.js";
import { download } from "../../parts/files.js";
import { notices, said } from "../../parts/messages.js";
import { wordsOf } from "../../parts/outcome.js";
import { bandPlot } from "../../parts/plots.js";
import { figure, table } from "../../parts/tables.js";
import { armChoices, armName, counted, interval, modelName, number, whole } from "../../parts/words.js";
import { isNet } from "../models/compared.js";
import { modelFrame, readModel } from "../models/frame.js";
import { cohortPicker, patientName, realPatients } from "./cohort.js";

const SHOWN_ROWS = 100;

const firstOf = (rows, headings, cellsOf) => [
  rows.length > SHOWN_ROWS && muted(`The first ${SHOWN_ROWS}. The saved file has them all.`),
  table(headings, rows.slice(0, SHOWN_ROWS).map(cellsOf)),
];

function summary(model, { assignments, counts, spend, baseline, expected_gain, expected_gain_without_limits }) {
  const wanted = (arm) => assignments.filter((each) => each.recommended === arm).length;
  const gain = (estimate) => wordsOf(model).amount({ estimate });
  const byArm = model.treatments.map((arm) => [armName(model, arm), whole(counts[arm]), whole(wanted(arm))]);
  return [
    el(
      "p",
      {},
      `Over giving everyone ${armName(model, baseline)}, ${wordsOf(model).subject} is predicted to be better by ${gain(expected_gain)}`,
      isNet(model) && ", net of costs and trade-offs",
      `; without limits, by ${gain(expected_gain_without_limits)}.`,
      spend !== null && ` It spends ${whole(spend)}.`,
    ),
    table(["Treatment", figure("Allocated"), figure("Without limits")], byArm),
  ];
}

function gainCurve(model, { curve, counts, spend, assignments }) {
  if (!curve || curve.points.length < 2) return false;
  const [xTitle, unit] = spend === null ? ["Patients on a limited treatment (%)", 100] : ["Spend for each patient", 1];
  const spent = Object.entries(counts).reduce((sum, [arm, count]) => sum + count * curve.prices[arm], 0);
  const { scaled, inUnit } = wordsOf(model);
  const points = curve.points.map((point) => ({ ...scaled(point.gain), x: unit * point.spend }));
  const marker = { x: (unit * spent) / assignments.length, label: "This allocation" };
  return card(
    `Gain against spend${inUnit}`,
    bandPlot(xTitle, `Gain over giving everyone ${armName(model, curve.baseline)}`, points, marker),
    el(
      "p",
      { class: "caption" },
      "Measured on held-out patients of the model's own study, with a 95% band; the prediction above tends to flatter. ",
      "It starts from the best choice among the cheapest or unlimited treatments, and ends where the rule wants no more.",
    ),
    folded(
      "The curve's figures",
      table(
        [xTitle, figure("Gain (95% interval)")],
        points.map((each) => [number(each.x), interval(each)]),
      ),
    ),
  );
}

function allocationParts(model, allocation, save) {
  const { assignments, set_aside, warnings, dataset_id } = allocation;
  const about = { model, dataset: dataset_id };
  const assigned = (each) => [
    patientName(each),
    [armName(model, each.treatment), " ", each.unsupported && badge("unsupported", "Unsupported")],
    armName(model, each.recommended),
  ];
  return [
    card(
      `The best allocation of ${counted(assignments.length, "patient")}`,
      notices(warnings, about),
      summary(model, allocation),
      folded("Each patient's treatment", firstOf(assignments, ["Patient", "Allocated", "Without limits"], assigned)),
      actions(action("Save as CSV", save)),
    ),
    set_aside.length > 0 &&
      card(
        `${counted(set_aside.length, "patient")} set aside for a person to decide`,
        muted("They have no treatment here, and take no scarce place."),
        firstOf(set_aside, ["Patient", "Why"], (each) => [patientName(each), said(each.reason, about)]),
      ),
    gainCurve(model, allocation),
  ];
}

export async function allocationView({ id }) {
  const model = await readModel(id);
  const frame = modelFrame(model, id, "/allocate");
  if (!model.coefficients.length)
    return [frame, card(null, muted("This method estimates no effects, so it cannot tell who gains most."))];
  const { sheet } = draftSheet(`allocation ${model.id}`);
  const route = path`models/${model.id}/allocations`;

  async function ask({ counts, ...body }) {
    const save = () =>
      download(`${modelName(model)} allocation.csv`, route, { body, query: { format: "csv", _practice: !counts } });
    return allocationParts(model, await call("POST", route, { body, query: { _practice: true } }), save);
  }

  const [question, result] = formWithResult(
    {
      sheet,
      ask,
      isLong: true,
      about: { model },
      keyOf: ({ field, row, column }) => (row || column ? "dataset_id" : field),
    },
    await cohortPicker(sheet),
    eachOf(sheet, "capacity", armChoices(model), { hint: "The most patients on each. Empty is no limit." }),
    eachOf(sheet, "prices", armChoices(model), { hint: "For one patient. Empty is free." }),
    grid(numeric(sheet, "budget", { hint: "For the whole cohort" })),
    tick(sheet, "set_aside", { usual: true, hint: "Rows that cannot be read, or that the data cannot speak for" }),
    realPatients(sheet),
    actions(submitButton("Allocate")),
  );
  return [frame, card("Share out a scarce treatment", question), result];
}
