// Any job or model as a filled form. `from` is its address in the console, such as "jobs/ID".

import { get, path, withQuery } from "../../api.js";
import { CHOOSE, grid, select } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { Sheet } from "../../forms/sheet.js";
import { datasetChoices } from "../../parts/directory.js";
import { actions, card, el, link, muted } from "../../parts/dom.js";
import { modelName } from "../../parts/words.js";
import { jobRoute, jobTitle } from "../jobs/kinds.js";

export async function readOrigin(from) {
  const [kind, id] = from.split("/");
  if (kind !== "models") {
    const job = await get(jobRoute(kind, id));
    return {
      link: link(path`${kind}/${id}`, jobTitle(job)),
      request: job.request,
      error: job.error,
      datasetId: job.dataset_id,
    };
  }
  const model = await get(path`models/${id}`);
  if (!model.provenance) throw new Error("This model was trained elsewhere, and does not say with which choices.");
  const request = { ...model.provenance.request, reference: model.options.reference, name: model.name };
  return { link: link(path`models/${id}`, modelName(model)), request, datasetId: request.dataset_id };
}

const formAddress = (datasetId, from, more) =>
  withQuery(path`datasets/${datasetId}/${from.startsWith("comparisons/") ? "compare" : "train"}`, { from, ...more });

// Leads on to the form, unless its dataset is gone or another is wanted.
export async function reuseView({ from, focus, elsewhere }) {
  const [origin, choices] = await Promise.all([readOrigin(from), datasetChoices()]);
  const isThere = choices.some(([id]) => id === origin.datasetId);
  if (isThere && !elsewhere) {
    location.replace(`#/${formAddress(origin.datasetId, from, { focus })}`);
    return el("h1", {}, "Opening the form…");
  }
  const dataset = select(new Sheet(), "dataset_id", [CHOOSE, ...choices], {
    needed: "Choose a dataset.",
    hint: link("datasets", "Upload one"),
  });
  const submit = ({ dataset_id }) => formAddress(dataset_id, from, { focus });
  return [
    el("h1", {}, "Use these choices on another dataset"),
    muted("The choices are those of ", origin.link, isThere ? "." : ", whose own dataset is no longer available."),
    card(null, form({ submit }, grid(dataset), actions(submitButton("Open the form")))),
  ];
}
