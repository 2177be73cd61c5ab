// What scoring and allocating a cohort both ask.

import { grid, tick } from "../../forms/fields.js";
import { hint } from "../../parts/dom.js";
import { datasetPicker } from "../datasets/picker.js";
import { studyOf } from "../training/study.js";

export function cohortPicker(sheet) {
  function identifier(dataset) {
    const likely = dataset.columns.find((column) => column.caution?.code === "identifier")?.name;
    const isStale =
      sheet.get("id_column") !== "" && !dataset.columns.some(({ name }) => name === sheet.get("id_column"));
    if (isStale) sheet.assume("id_column", likely);
    return grid(studyOf(dataset).pick(sheet, "id_column"));
  }

  return datasetPicker(sheet, { label: "Cohort", hint: "A dataset with this model's covariates." }, identifier);
}

// What is on screen is always practice, so that one cohort is not counted once for each look at it.
export const realPatients = (sheet) =>
  tick(sheet, "counts", {
    label: "The saved file is real advice",
    hint: "Its answers then count in monitoring, and go into the decision log if that is on.",
  });

export const patientName = ({ id, row }) => (id == null ? `Row ${row}` : [id, hint(`Row ${row}`)]);
