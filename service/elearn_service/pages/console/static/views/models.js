import { path } from "../api.js";
import { badge, card, el, go, link, row } from "../parts/dom.js";
import { actions, checkbox, demand, form, submitButton, ticked } from "../parts/forms.js";
import { pagedTable } from "../parts/lists.js";
import { conclusionBadge, METHODS, modelName, moment, plain } from "../parts/words.js";

export async function modelsView() {
  const boxes = [];

  function rowOf(model) {
    boxes.push(checkbox(model.id, { "aria-label": `Compare ${modelName(model)}` }));
    return row(
      boxes.at(-1),
      link(path`models/${model.id}`, modelName(model)),
      model.aliases.map((alias) => [badge("alias", alias), " "]),
      METHODS[model.method] ?? model.method,
      plain(model.n_rows_used),
      conclusionBadge(model.conclusion, model.has_serious_warning),
      moment(model.created_at),
    );
  }

  function submit() {
    demand([["models", ticked(boxes).length > 1, "Tick two or more models."]]);
    go(["models", ...ticked(boxes)].join("/"));
  }

  const headings = ["Pick", "Model", "Aliases", "Method", "Rows", "Personalizing helps", "Created"];
  const list = await pagedTable("models", headings, rowOf, "None yet. Choose a dataset to train on.");
  return [el("h1", {}, "Models"), card(null, form({ submit }, list, boxes.length > 1 && actions(submitButton("Compare"))))];
}
