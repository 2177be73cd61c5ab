// Reads a dataset's file again, in place.

import { call, path } from "../../api.js";
import { discardDraft, draftSheet } from "../../forms/drafts.js";
import { filePicker } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { actions, card, el, fill, muted } from "../../parts/dom.js";
import { notices } from "../../parts/messages.js";
import { announce } from "../../parts/navigation.js";
import { datasetFrame, readDataset } from "./frame.js";
import { formData, readingFields } from "./options.js";

export async function readingView({ id }) {
  const dataset = await readDataset(id);
  const route = path`datasets/${id}`;
  const draft = `reading ${id} ${dataset.revision}`;
  const { sheet, note } = draftSheet(draft, { ...dataset.options, keep_file: dataset.has_file });
  const chosen = el("p", { role: "status" });
  let file = null;

  function choose(given) {
    file = given;
    fill(chosen, `“${file.name}” will be read.`);
  }

  async function submit(options) {
    if (!file && !dataset.has_file) throw new Error("The file was not kept. Choose it again.");
    await call("PUT", route, { body: formData({ ...options, file }) });
    discardDraft(draft);
    announce(`“${dataset.name}” was read again.`);
    return route;
  }

  const picker = dataset.has_file
    ? filePicker("A corrected file", choose, "Leave this empty to read the kept file again.")
    : filePicker("The file", choose, "It was not kept, so choose it again.");
  const fields = [readingFields(sheet, dataset.detected.sheets), picker, chosen, actions(submitButton("Read again"))];
  return [
    datasetFrame(dataset, "/reading"),
    notices(dataset.warnings, { dataset: id }),
    note,
    card(
      "How the file is read",
      muted("These are the options in use. Models that were trained on an earlier reading stay as they are."),
      form({ submit, keyOf: (error) => error.field ?? "file" }, fields),
    ),
  ];
}
