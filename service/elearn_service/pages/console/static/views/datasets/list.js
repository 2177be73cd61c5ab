import { path } from "../../api.js";
import { card, el, link, muted } from "../../parts/dom.js";
import { figure, pagedTable } from "../../parts/tables.js";
import { moment, whole } from "../../parts/words.js";
import { uploadForm } from "./upload.js";

export async function datasetsView() {
  const list = await pagedTable("datasets", {
    headings: ["Name", figure("Rows"), figure("Columns"), "Uploaded"],
    cellsOf: (each) => [
      link(path`datasets/${each.id}`, each.name),
      whole(each.n_rows),
      whole(each.n_columns),
      moment(each.created_at),
    ],
    empty: "None yet.",
  });
  return [
    el("h1", {}, "Datasets"),
    muted(
      "A study has a row for each patient, with the treatment, the outcome and what was known beforehand. A cohort to score needs only the last.",
    ),
    card(null, uploadForm()),
    card("Uploaded", list),
  ];
}
