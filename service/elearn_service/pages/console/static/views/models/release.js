// Putting a model to use, and taking it out of use.

import { call, everything, path, withQuery } from "../../api.js";
import { grid } from "../../forms/fields.js";
import { asking, form, submitButton } from "../../forms/form.js";
import { Sheet } from "../../forms/sheet.js";
import { actions, card, el, facts, joined, link, muted } from "../../parts/dom.js";
import { modelName } from "../../parts/words.js";
import { renameButton } from "../datasets/frame.js";
import { handleField } from "../serving/handles.js";
import { saver } from "./findings.js";
import { modelFrame, readModel } from "./frame.js";

export async function releaseView({ id }) {
  const [model, allBindings] = await Promise.all([readModel(id), everything("cds-services")]);
  const route = path`models/${model.id}`;
  const aliases = joined(model.aliases.map((alias) => link(path`aliases/${alias}`, alias)));
  const bindings = joined(
    allBindings
      .filter((each) => [model.id, ...model.aliases].includes(each.model))
      .map((each) => link(path`bindings/${each.id}`, each.id)),
  );
  const inUse = facts([
    ["Aliases", aliases],
    ["Bindings", bindings],
  ]);
  const forClinicians = path`models/${model.aliases[0] ?? model.id}/patient`;

  const remove = asking("Delete", {
    title: `Delete “${modelName(model)}”?`,
    kind: "danger",
    body: () =>
      aliases.length + bindings.length
        ? [el("p", {}, "It is in use. First move or delete these:"), inUse.cloneNode(true)]
        : el("p", {}, "It is deleted for good, with its card and evaluations."),
    submit: () => call("DELETE", route).then(() => "models"),
  });
  const promotion = form(
    { submit: ({ alias }) => withQuery(path`aliases/${alias}/move`, { to: model.id }) },
    grid(
      handleField(new Sheet(), "alias", {
        label: "Alias",
        hint: "Such as prod. You will see what changes before it does.",
      }),
    ),
    actions(submitButton("Promote")),
  );
  return [
    modelFrame(model, id, "/release"),
    card(
      "Serve it under an alias",
      muted("Dashboards, health records and clinicians' links that ask for the alias get this model."),
      inUse,
      promotion,
    ),
    card(
      "For clinicians",
      el(
        "p",
        {},
        "Send them ",
        link(forClinicians, "this link"),
        model.aliases.length ? `. It follows the alias ${model.aliases[0]}.` : ".",
      ),
    ),
    card(
      "The model itself",
      actions(renameButton(route, model.name), saver(model, "Export", "export", ".json"), remove),
    ),
  ];
}
