// How a file is to be read: the same fields for an upload and for reading it again.

import { grid, lines, numeric, select, text, tick } from "../../forms/fields.js";
import { hint } from "../../parts/dom.js";

const DETECT = ["", "Detect"];
const DELIMITERS = [
  [",", "Commas"],
  [";", "Semicolons"],
  ["\t", "Tabs"],
  ["|", "Pipes"],
  [" ", "Spaces"],
];
const FORMATS = {
  delimited: "Delimited text",
  excel: "Excel",
  parquet: "Parquet",
  arrow: "Arrow",
  json: "JSON",
  sas7bdat: "SAS",
  xpt: "SAS transport",
  spss: "SPSS",
  por: "SPSS portable",
  stata: "Stata",
  r: "R",
};

export function detectedWords({ format, delimiter, encoding, decimal, sheet }) {
  const separator = new Map(DELIMITERS).get(delimiter)?.toLowerCase() ?? delimiter;
  return [
    format === "delimited" ? `text separated by ${separator}` : FORMATS[format],
    encoding,
    decimal === "," && "decimal commas",
    sheet && `${format === "r" ? "data frame" : "sheet"} ${sheet}`,
  ]
    .filter(Boolean)
    .join(", ");
}

export const readingFields = (sheet, sheets) => [
  grid(
    select(sheet, "format", [DETECT, ...Object.entries(FORMATS)]),
    sheets?.length
      ? select(sheet, "sheet", [DETECT, ...sheets], { unknown: "as given" })
      : text(sheet, "sheet", { hint: "Or a data frame of an R file, by name or position" }),
    numeric(sheet, "header_row", { hint: "From 1, or 0 if there is none" }),
    select(sheet, "delimiter", [DETECT, ...DELIMITERS], { unknown: "as given" }),
    select(sheet, "decimal", [DETECT, [".", "Point"], [",", "Comma"]]),
    text(sheet, "encoding", { hint: "Such as cp1252" }),
    text(sheet, "time_zone", { hint: "For R, Parquet and Arrow, such as Europe/Berlin" }),
  ),
  hint("Write each value or column on a line of its own."),
  grid(
    lines(sheet, "missing_values", { hint: "Such as -99" }),
    lines(sheet, "column_missing_values", { hint: "Such as crp=-1" }),
    lines(sheet, "literal_values", { hint: "Such as an arm called NA" }),
    lines(sheet, "blank_means_no", { hint: "Columns that are Y or blank" }),
    lines(sheet, "blank_means", { hint: "Such as diagnosis2=none" }),
    lines(sheet, "numeric_columns"),
    lines(sheet, "categorical_columns"),
    lines(sheet, "text_columns"),
  ),
  tick(sheet, "use_limits"),
  tick(sheet, "value_labels", { usual: true }),
  tick(sheet, "keep_file", { usual: true }),
];

export function formData(fields) {
  const body = new FormData();
  for (const [name, given] of Object.entries(fields)) {
    for (const value of [given ?? []].flat()) body.append(name, value);
  }
  return body;
}
