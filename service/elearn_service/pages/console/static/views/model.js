import { call, get, path, send } from "../api.js";
import { badge, card, el, go, muted, notices } from "../parts/dom.js";
import { action, actions, demand, field, fields, form, input, submitButton } from "../parts/forms.js";
import { better, CONCLUSIONS, METHODS, modelName, plain } from "../parts/words.js";
import { patientPanel } from "./patient.js";

export async function modelView(name) {
  const model = await get(path`models/${name}`);
  const route = path`models/${model.id}`;

  // A plain link could not send the key.
  const fetched = (what, attributes) => async () => {
    const href = URL.createObjectURL(await (await send("GET", `${route}/${what}`)).blob());
    el("a", { href, ...attributes }).click();
  };

  async function remove() {
    if (!confirm("Delete this model for good?")) return;
    await call("DELETE", route);
    go("models");
  }

  return [
    el("h1", {}, modelName(model)),
    muted(
      `${METHODS[model.method] ?? model.method} on ${plain(model.n_rows_used)} rows`,
      model.provenance && ` of ${model.provenance.dataset_name}`,
      `. Outcome: ${outcomeName(model)}; ${better(model)} is better. `,
      model.aliases.map((alias) => [badge("alias", alias), " "]),
    ),
    el(
      "section",
      { class: `verdict ${model.conclusion}` },
      el("h2", {}, "Does personalizing beat giving everyone the best single treatment?"),
      el("p", { class: "answer" }, CONCLUSIONS[model.conclusion]),
      el("p", {}, model.evaluation.verdict),
    ),
    notices(model.warnings),
    actions(
      action("Open the report", fetched("report", { target: "_blank" })),
      action("Save the report", fetched("report", { download: `${model.id}.html` })),
      action("Export the model", fetched("export", { download: `${model.id}.json` })),
    ),
    model.rules.length > 0 && card("The rule", el("ol", { class: "rules" }, model.rules.map((rule) => el("li", {}, rule)))),
    patientPanel(model),
    card("Promote", promotionForm(model)),
    action("Delete this model", remove, "danger"),
  ];
}

function outcomeName({ provenance }) {
  const { outcome = "unnamed", baseline, event } = provenance?.request ?? {};
  if (event) return `the chance that ${outcome} is ${event}`;
  return baseline ? `${outcome} minus ${baseline}` : outcome;
}

function promotionForm(model) {
  const alias = input();

  async function submit() {
    const name = alias.value.trim();
    demand([["name", /^[a-z0-9][\w.-]{0,63}$/i.test(name), "Use letters, digits, dots and dashes, with no spaces."]]);
    const { items } = await get("aliases?limit=1000");
    const isTaken = items.some((each) => each.name === name && each.model_id !== model.id);
    if (isTaken && !confirm(`Dashboards that ask for “${name}” will switch to this model.`)) return;
    await call("PUT", path`aliases/${name}`, { model_id: model.id });
    go(path`models/${model.id}`);
  }

  return form(
    { submit },
    fields(field("name", "Alias", alias, "Dashboards that ask for it get this model.")),
    actions(submitButton("Promote")),
  );
}
