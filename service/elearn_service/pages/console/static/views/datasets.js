import { call, path } from "../api.js";
import { card, el, go, link, muted, row } from "../parts/dom.js";
import { actions, demand, field, fields, form, input, select, submitButton } from "../parts/forms.js";
import { pagedTable } from "../parts/lists.js";
import { moment, plain } from "../parts/words.js";

const DETECT = ["", "Detect"];
const LISTS = ["missing_values", "literal_values"];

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
    ["sheet", "Sheet", input(), "Its name or position"],
    ["header_row", "Header row", input(), "From 1; 0 if there is none"],
    ["delimiter", "Delimiter", select([DETECT, "comma", "semicolon", "tab", "pipe", "space"])],
    ["decimal", "Decimal mark", select([DETECT, [".", "Point"], [",", "Comma"]])],
    ["encoding", "Encoding", input(), "Such as cp1252"],
    ["missing_values", "Also missing", input(), "Such as -99; separate with semicolons"],
    ["literal_values", "Not missing", input(), "Such as an arm called NA"],
  ];

  async function submit() {
    demand([["file", file.files.length, "Choose a file."]]);
    const body = new FormData();
    body.append("file", file.files[0]);
    for (const [name, , { value }] of overrides) {
      const parts = (LISTS.includes(name) ? value.split(";") : [value]).map((part) => part.trim());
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

  const formats = "CSV and other text, Excel, Parquet, JSON, SAS, SPSS or Stata";
  const upload = form(
    { submit, keyOf: (error) => (overrides.some(([name]) => name === error.field) ? error.field : "file") },
    el("div", { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop }, field("file", "Drop a file here, or choose one", file, formats), status),
    el(
      "details",
      {},
      el("summary", {}, "Say how to read the file"),
      fields(overrides.map((each) => field(...each))),
      actions(submitButton("Upload")),
    ),
  );
  return upload;
}
