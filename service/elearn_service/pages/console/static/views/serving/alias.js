import { everything, find, path, withQuery } from "../../api.js";
import { grid } from "../../forms/fields.js";
import { form, submitButton } from "../../forms/form.js";
import { Sheet } from "../../forms/sheet.js";
import { modelChoices, named } from "../../parts/directory.js";
import { actions, card, el, facts, joined, link, muted } from "../../parts/dom.js";
import { deleteButton, history } from "./handles.js";
import { modelField } from "./list.js";

export async function aliasView({ id }) {
  const route = path`aliases/${id}`;
  const [alias, models, bindings] = await Promise.all([find(route), modelChoices(), everything("cds-services")]);
  const followers = bindings
    .filter((each) => each.model === id)
    .map((each) => link(path`bindings/${each.id}`, each.id));
  const canReturn = ({ model_id }) => model_id !== alias?.model_id && models.some(([each]) => each === model_id);
  const wayBack = (state) =>
    canReturn(state) &&
    link(withQuery(`${route}/move`, { to: state.model_id, back: 1 }), `Roll back to version ${state.version}`);
  const move = form(
    { submit: ({ model }) => withQuery(`${route}/move`, { to: model }) },
    grid(
      modelField(
        new Sheet(),
        models.filter(([each]) => each !== alias?.model_id),
      ),
    ),
    actions(submitButton("See what would change")),
  );
  const remove =
    alias &&
    deleteButton(
      route,
      alias,
      `Delete the alias “${id}”?`,
      "Whatever asks for it gets no answer. Its model and its history stay.",
    );
  return [
    el("div", { class: "title" }, el("h1", {}, `Alias ${id}`), actions(remove)),
    alias
      ? card(
          null,
          facts([
            ["Serves", named(alias.model_id)],
            ["Bindings", joined(followers)],
          ]),
        )
      : muted("It has been deleted."),
    card("Move it to another model", move),
    await history(route, wayBack),
  ];
}
