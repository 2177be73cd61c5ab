import { call, path } from "../api.js";
import { card, el, folded, go, link, muted, row } from "../parts/dom.js";
import { actions, demand, field, fields, form, input, select, semicolons, submitButton } from "../parts/forms.js";
import { pagedTable } from "../parts/lists.js";
import { moment, plain } from "../parts/words.js";

const DETECT = ["", "Detect"];
const LISTS = ["missing_values", "column_missing_values", "literal_values", "blank_means_no", "blank_means", "numeric_columns", "categorical_columns"];

export async function datasetsView() {
  const list = await pagedTable(
    "datasets",
    ["Name", "Rows", "Columns", "Uploaded"],
    (each) => row(link(path`datasets/${each.id}`, each.name), plain(each.n_rows), plain(each.n_columns), moment(each.created_at)),
    "None yet.",
  );
  return [
    el("h1", {}, "Datasets"),
    muted("Start with a study's table: a row for each patient, with the treatment, the outcome and what was known beforehand."),
    card(null, uploadForm()),
    card("Uploaded", list),
  ];
}

function uploadForm() {
  const file = input({ type: "file", onchange: () => upload.requestSubmit() });
  const status = el("p", { role: "status" });
  const overrides = [
    ["sheet", "Sheet", input(), "Or a data frame of an R file; its name or position"],
    ["header_row", "Header row", input(), "From 1; 0 if there is none"],
    ["delimiter", "Delimiter", select([DETECT, "comma", "semicolon", "tab", "pipe", "space"])],
    ["decimal", "Decimal mark", select([DETECT, [".", "Point"], [",", "Comma"]])],
    ["encoding", "Encoding", input(), "Such as cp1252"],
    ["missing_values", "Also missing", input(), "Such as -99"],
    ["column_missing_values", "Missing in one column", input(), "Such as crp=-1"],
    ["literal_values", "Not missing", input(), "Such as an arm called NA"],
    ["blank_means_no", "Blank means no", input(), "Columns that are Y or blank"],
    ["blank_means", "Blank is a value", input(), "Such as second_diagnosis=none"],
    ["time_zone", "Time zone", input(), "Of times in R, Parquet or Arrow, such as Europe/Berlin"],
    ["use_limits", "Limits such as <5", select([["", "Leave as written"], ["true", "Read as the limit, 5"]])],
    ["numeric_columns", "Columns of numbers", input()],
    ["categorical_columns", "Columns of labels", input()],
  ];

  async function submit() {
    demand([["file", file.files.length, "Choose a file."]]);
    const body = new FormData();
    body.append("file", file.files[0]);
    for (const [name, , { value }] of overrides) {
      const parts = LISTS.includes(name) ? semicolons(value) : [value.trim()];
      for (const part of parts.filter(Boolean)) body.append(name, part);
    }
    status.textContent = "Reading the file…";
    const dataset = await call("POST", "datasets", body).finally(() => status.replaceChildren());
    go(path`datasets/${dataset.id}`);
  }

  const hover = (isOver) => (event) => {
    event.preventDefault();
    event.currentTarget.classList.toggle("over", isOver);
  };

  function ondrop(event) {
    hover(false)(event);
    file.files = event.dataTransfer.files;
    upload.requestSubmit();
  }

  const formats = "CSV and other text, Excel, Parquet, Arrow, JSON, SAS, SPSS, Stata or R";
  const upload = form(
    { submit, keyOf: (error) => overrides.find(([name]) => name === error.field?.split(".")[0])?.[0] ?? "file" },
    el("div", { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop }, field("file", "Drop a file here, or choose one", file, formats), status),
    folded(
      "Say how to read the file",
      el("p", { class: "hint" }, "Separate several values or columns with semicolons."),
      fields(overrides.map((each) => field(...each))),
      actions(submitButton("Upload")),
    ),
  );
  return upload;
}
