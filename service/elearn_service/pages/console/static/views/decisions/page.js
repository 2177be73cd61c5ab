// The decision log. Patients' identifiers stay out of the address, and so out of the browser's history.

import { call, get, send } from "../../api.js";
import { card, el, fill, muted } from "../../parts/dom.js";
import { action, actions, demand, field, fields, form, input, select, submitButton } from "../../parts/forms.js";
import { counted, modelName, plain } from "../../parts/words.js";
import { entryOf } from "./entry.js";
import { followUp } from "./follow-up.js";

const route = (query) => `decisions?${new URLSearchParams(query)}`;

export async function decisionsView() {
  const [models, datasets] = await Promise.all(["models", "datasets"].map((each) => get(`${each}?limit=1000`)));
  const label = (model) => `${modelName(model)} (${model.aliases.join(", ") || model.id})`;
  const names = new Map(models.items.map((model) => [model.id, label(model)]));
  const controls = {
    patient: input(),
    model: select([["", "Any"], ...names]),
    since: input({ type: "date" }),
    until: input({ type: "date" }),
  };
  const results = el("div", { "aria-live": "polite" });

  async function search() {
    const given = Object.entries(controls).map(([name, control]) => [name, control.value.trim()]);
    fill(results, await found(Object.fromEntries(given.filter(([, value]) => value)), names));
  }

  const filters = fields(
    field("patient", "Patient", controls.patient, "As callers named them. Case and zeros count."),
    field("model", "Model", controls.model),
    field("since", "From", controls.since, "Days are in UTC."),
    field("until", "To", controls.until),
  );
  return [
    el("h1", {}, "Decisions"),
    card("What was advised", muted("Each search is recorded under your key."), form({ submit: search }, filters, actions(submitButton("Search"))), results),
    card("How the advice worked out", followUp([...names], datasets.items)),
    card("Erase a patient", erasure(() => fill(results))),
  ];
}

async function found(query, names) {
  const list = el("div");
  let cursor = null;

  async function showMore() {
    const page = await get(route({ ...query, limit: 50, ...(cursor && { cursor }) }));
    list.append(...page.items.map((entry) => entryOf(entry, names)));
    cursor = page.next_cursor;
    more.hidden = !cursor;
  }

  async function save() {
    const sheet = await send("GET", route({ ...query, format: "csv" }));
    el("a", { href: URL.createObjectURL(await sheet.blob()), download: "decisions.csv" }).click();
  }

  const more = action("Show more", showMore);
  await showMore();
  if (!list.children.length) return muted("No entries. Answers are logged only while the service runs with ELEARN_DECISION_LOG on.");
  return [list, actions(more, action("Save as CSV", save))];
}

function erasure(onErased) {
  const patient = input();
  const outcome = el("p", { role: "status" });

  async function submit() {
    const name = patient.value.trim();
    fill(outcome);
    demand([["patient", name, "Name the patient."]]);
    if (!confirm(`Erase every entry about “${name}” for good, with the datasets made from them?`)) return;
    const { n_erased, deleted_datasets } = await call("DELETE", route({ patient: name }));
    const erased = `Entries erased: ${plain(n_erased)}. ${counted(deleted_datasets.length, "dataset")} deleted.`;
    fill(outcome, n_erased ? erased : "The log has no entry under this identifier.");
    onErased();
  }

  const button = el("button", { class: "danger", type: "submit" }, "Erase");
  return form({ submit }, fields(field("patient", "Patient to erase", patient)), actions(button), outcome);
}
