import { call, path, withQuery } from "../../api.js";
import { clearErrors, showErrors } from "../../forms/errors.js";
import { filePicker } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { named } from "../../parts/directory.js";
import { actions, card, el, hint, link } from "../../parts/dom.js";
import { readJson } from "../../parts/files.js";
import { announce, go } from "../../parts/navigation.js";
import { pagedTable } from "../../parts/tables.js";
import { conclusionBadge, counted, methodName, modelName, moment } from "../../parts/words.js";
import { may } from "../../session.js";
import { aliasBadges } from "./frame.js";

function importForm() {
  async function onFile(file) {
    clearErrors(element);
    try {
      await readJson(file);
      const model = await call("POST", "models/import", { body: file });
      if (element.isConnected) go(path`models/${model.id}`);
      else announce(named(model.id), " is imported.");
    } catch (failure) {
      const damaged = new Error(
        `“${file.name}” is not an exported model that this service can read. It may be damaged, or from a newer release.`,
      );
      showErrors(element, failure.status === 422 ? damaged : failure, { keyOf: () => "file" });
    }
  }

  const element = form(
    { submit() {} },
    filePicker("An exported model", onFile, "From another service, or from the Python library"),
  );
  return element;
}

export async function modelsView() {
  const isAnalyst = may("train");
  const boxes = [];

  function cellsOf(model) {
    const name = modelName(model);
    const gist = [methodName(model.method), counted(model.n_rows_used, "row"), model.card?.approved_at && "approved"];
    const box = el("input", { type: "checkbox", value: model.id, "aria-label": `Compare ${name}` });
    boxes.push(box);
    const address = isAnalyst ? path`models/${model.id}` : path`models/${model.aliases[0] ?? model.id}/patient`;
    return [
      [link(address, name), aliasBadges(model), hint(gist.filter(Boolean).join(" · "))],
      ...(isAnalyst ? [model.dataset_id ? named(model.dataset_id) : "Imported"] : []),
      conclusionBadge(model.conclusion, model.has_serious_warning),
      moment(model.created_at),
      box,
    ];
  }

  function submit() {
    const ids = boxes.filter((box) => box.checked).map((box) => box.value);
    if (ids.length < 2) throw new Error("Tick two or more models.");
    return withQuery("compared", { ids: ids.join(",") });
  }

  const headings = ["Model", ...(isAnalyst ? ["Dataset"] : []), "Personalizing helps", "Created", "Compare"];
  const list = await pagedTable("models", {
    headings,
    cellsOf,
    empty: isAnalyst ? "None yet. Choose a dataset to train on." : "None yet.",
  });
  return [
    el("h1", {}, "Models"),
    card(null, list, boxes.length > 1 && form({ submit }, actions(submitButton("Compare the ticked models", "")))),
    isAnalyst && card("Import", importForm()),
  ];
}
