// One binding: its page, and its form.

import { call, everything, find, path, unlessChanged, withQuery } from "../../api.js";
import { discardDraft, draftSheet } from "../../forms/drafts.js";
import { filePicker, grid } from "../../forms/fields.js";
import { asking, form, submitButton } from "../../forms/form.js";
import { modelChoices } from "../../parts/directory.js";
import { actions, button, card, el, facts, fill, link, linkButton, muted } from "../../parts/dom.js";
import { readJson, saveJson } from "../../parts/files.js";
import { announce, refresh } from "../../parts/navigation.js";
import { table } from "../../parts/tables.js";
import { covariateName, moment } from "../../parts/words.js";
import { readModel } from "../models/frame.js";
import { bindingFields, fromForm, keyInBinding, SOURCES, toForm } from "./binding-fields.js";
import { deleteButton, history, reasonField } from "./handles.js";
import { modelField, servedBy } from "./list.js";
import { trialForm } from "./trial.js";

function summary(binding, model) {
  const source = ([name, each]) => [
    covariateName(model, name),
    new Map(SOURCES).get(each.source),
    each.required ? "No advice" : "Imputed",
  ];
  return card(
    null,
    facts([
      ["Title on a card", binding.title],
      ["Description", binding.description],
      ["Served by", servedBy(binding.model)],
      ["Address", el("code", {}, new URL(path`cds-services/${binding.id}`, location.href).href)],
      ["Changed", moment(binding.updated_at)],
    ]),
    table(["Covariate", "Read from", "Without it"], Object.entries(binding.covariates).map(source)),
  );
}

export async function bindingView({ id }) {
  const route = path`cds-services/${id}`;
  const form = path`bindings/${id}/edit`;
  const binding = await find(route);
  const isEarlier = (state) => state.binding && state.version !== binding?.version;
  const past = await history(
    route,
    (state) => isEarlier(state) && link(withQuery(form, { version: state.version }), `Open version ${state.version}`),
  );
  if (!binding) return [el("h1", {}, `Binding ${id}`), muted("It has been deleted."), past];
  const model = await readModel(binding.model);
  const buttons = actions(
    linkButton(form, "Edit", "primary"),
    button("Save as a file", () => saveJson(`${id}.json`, binding)),
    deleteButton(
      route,
      binding,
      `Delete the binding “${id}”?`,
      "Health records that call it get no more cards. Its history stays.",
    ),
  );
  return [
    el("div", { class: "title" }, el("h1", {}, `Binding ${id}`), buttons),
    summary(binding, model),
    card("Try it on a record", trialForm(id, model)),
    past,
  ];
}

export async function bindingEditView({ id, model: wanted, version }) {
  const route = path`cds-services/${id}`;
  const [stored, aliases, models] = await Promise.all([find(route), everything("aliases"), modelChoices()]);
  const earlier =
    version && (await everything(`${route}/history`)).find((state) => String(state.version) === version)?.binding;
  const start = earlier || stored || {};
  const target = wanted ?? start.model;
  const model = await readModel(target);
  const draft = `binding ${id} ${stored?.version} ${version}`;
  const { sheet, note } = draftSheet(draft, { binding: toForm(start) });

  async function submit({ binding, reason }) {
    await call("PUT", route, { body: { ...fromForm(binding), model: target, reason }, headers: unlessChanged(stored) });
    discardDraft(draft);
    announce("The binding is saved.");
    return path`bindings/${id}`;
  }

  async function load(file) {
    const content = await readJson(file).catch(() => ({}));
    if (!content.covariates) return fill(picker.querySelector(".error"), `“${file.name}” is not a binding.`);
    sheet.set("binding", toForm(content));
    refresh();
  }

  const picker = filePicker("Fill the form from a file", load, "Such as one that was saved from another service");
  const retarget = asking("Choose another model", {
    title: "Which model does it serve?",
    confirm: "Go on",
    body: (part) => modelField(part, [...aliases.map(({ name }) => [name, `The alias ${name}`]), ...models]),
    submit: ({ model: chosen }) => withQuery(path`bindings/${id}/edit`, { model: chosen, version }),
  });
  const keyOf = ({ field }) => field && (field === "reason" ? field : `binding.${keyInBinding(field)}`);
  return [
    el("div", { class: "title" }, el("h1", {}, `${stored ? "Edit the" : "New"} binding ${id}`), actions(retarget)),
    muted("For ", servedBy(target), earlier && `, as it was in version ${version}`, "."),
    note,
    card(
      null,
      form(
        { submit, keyOf },
        bindingFields(sheet.at("binding"), model),
        grid(reasonField(sheet)),
        actions(submitButton("Save the binding")),
      ),
    ),
    card(null, picker),
  ];
}
