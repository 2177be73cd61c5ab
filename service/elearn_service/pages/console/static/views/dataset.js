import { call, get, path } from "../api.js";
import { card, el, go, muted, notices } from "../parts/dom.js";
import { action } from "../parts/forms.js";
import { plain } from "../parts/words.js";
import { trainingForm } from "./training/form.js";

const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes", " ": "spaces" };
const FORMATS = {
  excel: "a workbook",
  parquet: "Parquet",
  arrow: "Arrow",
  json: "JSON",
  sas7bdat: "SAS",
  xpt: "SAS transport",
  spss: "SPSS",
  por: "SPSS portable",
  stata: "Stata",
  r: "an R file",
};

function reading({ format, delimiter, encoding, decimal, sheet }) {
  return [
    format === "delimited" ? `text separated by ${DELIMITERS[delimiter] ?? delimiter}` : (FORMATS[format] ?? format),
    encoding,
    decimal === "," && "decimal commas",
    sheet && `${format === "r" ? "data frame" : "sheet"} ${sheet}`,
  ].filter(Boolean).join(", ");
}

export async function datasetView(id) {
  const dataset = await get(path`datasets/${id}`);

  async function remove() {
    if (!confirm("Delete this dataset? Models trained on it stay.")) return;
    await call("DELETE", path`datasets/${id}`);
    go("datasets");
  }

  return [
    el("h1", {}, dataset.name),
    muted(`${plain(dataset.n_rows)} rows and ${plain(dataset.n_columns)} columns. Read as ${reading(dataset.detected)}.`),
    notices(dataset.warnings),
    card("Train a model", trainingForm(dataset)),
    action("Delete this dataset", remove, "danger"),
  ];
}
