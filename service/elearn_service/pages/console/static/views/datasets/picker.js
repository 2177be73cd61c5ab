// A choice of dataset, with the fields that depend on its columns.

import { find, path } from "../../api.js";
import { CHOOSE, grid, select } from "../../forms/fields.js";
import { Complaint } from "../../forms/sheet.js";
import { datasetChoices } from "../../parts/directory.js";
import { el, link, muted } from "../../parts/dom.js";
import { explained } from "../../parts/messages.js";

// `draw` is given the chosen dataset.
export async function datasetPicker(sheet, { label, hint }, draw) {
  const choices = await datasetChoices();
  const read = (id) => (choices.some(([each]) => each === id) ? find(path`datasets/${id}`) : null);
  let state = { dataset: await read(sheet.get("dataset_id")) };

  async function onChange(id) {
    const mine = { isLoading: true };
    state = mine;
    const found = await Promise.resolve(read(id)).then(
      (dataset) => ({ dataset }),
      (failure) => ({ failure }),
    );
    if (state !== mine) return;
    state = found;
    sheet.set("dataset_id", id);
  }

  // Its fields must not be passed over just because they have yet to come.
  function pending(words) {
    const refuse = () => {
      throw new Complaint("The dataset's columns have not been read yet.");
    };
    return sheet.bind(el("div", { class: "field" }, muted(words), el("p", { class: "error" })), "columns", {
      read: refuse,
    });
  }

  function dependent() {
    if (state.isLoading) return pending("Reading its columns…");
    if (state.failure) return pending(explained(state.failure));
    return state.dataset && draw(state.dataset);
  }

  const options = { label, onChange, needed: "Choose a dataset.", hint: [hint, " ", link("datasets", "Upload one")] };
  return [
    grid(select(sheet, "dataset_id", [CHOOSE, ...choices], options)),
    sheet.region(() => [state.dataset?.id, state.isLoading], dependent),
  ];
}
