// Joins a model's entries to a dataset of later outcomes.

import { call, get, path } from "../../api.js";
import { fill, go, muted } from "../../parts/dom.js";
import { actions, CHOOSE, demand, field, fields, form, options, select, submitButton } from "../../parts/forms.js";

export function followUp(models, datasets) {
  const model = select([CHOOSE, ...models]);
  const outcomes = select([CHOOSE, ...datasets.map((each) => [each.id, each.name])], { onchange: offerColumns });
  const column = select([CHOOSE]);
  const entry = select([
    ["first", "The first"],
    ["last", "The last"],
  ]);

  async function offerColumns() {
    const chosen = outcomes.value;
    fill(column, options([CHOOSE]));
    const columns = chosen ? (await get(path`datasets/${chosen}`)).columns : [];
    if (chosen === outcomes.value) column.append(...options(columns.map((each) => each.name)));
  }

  async function submit() {
    demand([
      ["model", model.value, "Choose a model."],
      ["dataset_id", outcomes.value, "Choose a dataset."],
      ["id_column", column.value, "Choose a column."],
    ]);
    const request = { model: model.value, dataset_id: outcomes.value, id_column: column.value, entry: entry.value };
    go(path`datasets/${(await call("POST", "decisions/datasets", request)).id}`);
  }

  return form(
    { submit },
    muted("Upload each patient's treatment and outcome. Joined to their values at the time of the advice, they make a dataset to evaluate the model on."),
    fields(
      field("model", "Model that advised", model),
      field("dataset_id", "Outcomes", outcomes),
      field("id_column", "Column that names patients", column),
      field("entry", "Which of a patient's entries", entry, "A later one's values may follow from the treatment."),
    ),
    actions(submitButton("Make the dataset")),
  );
}
