import { call, get, path, send } from "../api.js";
import { badge, card, el, go } from "../parts/dom.js";
import { action, actions, demand, field, fields, form, input, submitButton } from "../parts/forms.js";
import { reportSections } from "../parts/report.js";
import { modelName } from "../parts/words.js";
import { allocationPanel } from "./use/allocation.js";
import { monitoringParts } from "./use/monitoring.js";
import { patientPanel } from "./use/patient.js";

export async function modelView(name) {
  const model = await get(path`models/${name}`);
  const route = path`models/${model.id}`;
  const [sections, monitoring] = await Promise.all([reportSections(model), monitoringParts(model)]);
  const folds = sections("importance", "subgroups", "sensitivity", "notes");
  for (const fold of folds) fold.open = fold.id === "importance" || fold.id === "subgroups";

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
    el("div", { class: "title" }, el("h1", {}, modelName(model)), model.aliases.map((alias) => badge("alias", alias))),
    sections("study", "verdict"),
    monitoring.alert,
    actions(
      action("Open the report", fetched("report", { target: "_blank" })),
      action("Save the report", fetched("report", { download: `${model.id}.html` })),
      action("Export the model", fetched("export", { download: `${model.id}.json` })),
    ),
    patientPanel(model),
    card(null, sections("rule", "averages", "survival"), folds),
    model.coefficients.length > 0 && card("When treatment is scarce", allocationPanel(model)),
    card("In use", monitoring.body),
    card("Promote", promotionForm(model)),
    action("Delete this model", remove, "danger"),
  ];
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
