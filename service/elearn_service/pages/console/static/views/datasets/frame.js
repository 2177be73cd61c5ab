// What every page of a dataset has.

import { call, get, path } from "../../api.js";
import { text } from "../../forms/fields.js";
import { AGAIN, asking } from "../../forms/form.js";
import { actions, el, muted, tabs } from "../../parts/dom.js";
import { counted } from "../../parts/words.js";
import { detectedWords } from "./options.js";

const PAGES = [
  ["", "Columns"],
  ["/reading", "How it is read"],
  ["/train", "Train"],
  ["/compare", "Compare methods"],
];

export const readDataset = (id) => get(path`datasets/${id}`);

export const renameButton = (route, name) =>
  asking("Rename", {
    title: "Rename",
    values: { name },
    body: (sheet) => text(sheet, "name", { needed: "Give a name." }),
    submit: (body) => call("PATCH", route, { body }).then(() => AGAIN),
  });

// `search` goes with the two forms, which share a draft.
export function datasetFrame(dataset, page, search = "") {
  const route = path`datasets/${dataset.id}`;
  const address = (each) => route + each + (["/train", "/compare"].includes(each) ? search : "");
  const remove = asking("Delete", {
    title: `Delete “${dataset.name}”?`,
    kind: "danger",
    body: () => el("p", {}, "Its rows are deleted for good. Models that were trained on it stay."),
    submit: () => call("DELETE", route).then(() => "datasets"),
  });
  return [
    el("div", { class: "title" }, el("h1", {}, dataset.name), actions(renameButton(route, dataset.name), remove)),
    muted(
      `${counted(dataset.n_rows, "row")} and ${counted(dataset.n_columns, "column")}. Read as ${detectedWords(dataset.detected)}.`,
    ),
    tabs(
      "Dataset",
      PAGES.map(([each, label]) => [address(each), label]),
      address(page),
    ),
  ];
}
