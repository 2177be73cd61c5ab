// What dashboards and health records are served.

import { everything, path, withQuery } from "../../api.js";
import { CHOOSE, grid, select } from "../../forms/fields.js";
import { asking } from "../../forms/form.js";
import { ID, modelChoices, named } from "../../parts/directory.js";
import { actions, card, el, hint, link, muted } from "../../parts/dom.js";
import { pagedTable, table } from "../../parts/tables.js";
import { moment } from "../../parts/words.js";
import { handleField } from "./handles.js";

export const servedBy = (model) =>
  ID.test(model) ? named(model) : ["the alias ", link(path`aliases/${model}`, model)];

export const modelField = (sheet, choices) =>
  select(sheet, "model", [CHOOSE, ...choices], { needed: "Choose a model." });

export async function servingView() {
  const [aliases, models, bindings] = await Promise.all([
    everything("aliases"),
    modelChoices(),
    pagedTable("cds-services", {
      headings: ["Binding", "Served by", "Changed"],
      cellsOf: (each) => [
        [link(path`bindings/${each.id}`, each.id), hint(each.title)],
        servedBy(each.model),
        moment(each.updated_at),
      ],
      empty: "None yet.",
    }),
  ]);
  const starter = (noun, choices, address) =>
    asking(`New ${noun}`, {
      title: `A new ${noun}`,
      confirm: "Go on",
      body: (sheet) => grid(handleField(sheet, "name"), modelField(sheet, choices)),
      submit: ({ name, model }) => address(name, model),
    });
  const aliasRows = aliases.map((each) => [
    link(path`aliases/${each.name}`, each.name),
    named(each.model_id),
    moment(each.updated_at),
  ]);
  const targets = [...aliases.map(({ name }) => [name, `The alias ${name}`]), ...models];
  return [
    el("h1", {}, "Serving"),
    card(
      "Aliases",
      muted("An alias is a lasting name for whichever model is in use."),
      aliases.length > 0 && table(["Alias", "Model", "Changed"], aliasRows),
      actions(starter("alias", models, (name, to) => withQuery(path`aliases/${name}/move`, { to }))),
    ),
    card(
      "Bindings",
      muted("A binding says where a health record holds each covariate, and offers the model's advice there as cards."),
      bindings,
      actions(starter("binding", targets, (name, model) => withQuery(path`bindings/${name}/edit`, { model }))),
    ),
  ];
}
