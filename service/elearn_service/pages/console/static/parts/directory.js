// Links that show what an id names, in place of the id.

import { everything, path } from "../api.js";
import { may } from "../session.js";
import { el, fill, link } from "./dom.js";
import { modelName, moment } from "./words.js";

const KINDS = {
  dataset: { route: "datasets", scope: "train", nameOf: (dataset) => dataset.name },
  model: { route: "models", scope: "recommend", nameOf: modelName },
  key: { route: "keys", scope: "admin", nameOf: (key) => key.name, address: () => "keys" },
};
const lists = new Map();

export const ID = /\b(?:dataset|model|job|key|decision|evaluation)_[0-9a-f]{24}\b/;

export const forgetNames = () => lists.clear();

// Read once for each page that is shown.
export function listOf(route) {
  if (!lists.has(route)) lists.set(route, everything(route));
  return lists.get(route);
}

export function named(id) {
  const kind = id.split("_")[0];
  if (kind === "job") return link(path`jobs/${id}`, "a job");
  if (kind === "decision") return link(path`decisions/${id}`, "an entry of the log");
  const { route, scope, nameOf, address = () => path`${route}/${id}` } = KINDS[kind] ?? {};
  if (!route || !may(scope)) return kind === "evaluation" ? "an evaluation" : `a ${kind}`;
  const place = el("span", {}, link(address(), `a ${kind}`));

  function show(items) {
    const found = items.find((each) => each.id === id);
    const gone = el("span", { class: "muted" }, `a ${kind} that is no longer available`);
    fill(place, found ? link(address(), nameOf(found)) : gone);
  }

  listOf(route).then(show, () => {}); // the link works without its name
  return place;
}

// For a list to choose from, where two may share a name.
export function choicesOf(items, nameOf) {
  const label = (item) => nameOf(item) + (item.aliases?.length ? ` (${item.aliases.join(", ")})` : "");
  const byLabel = Map.groupBy(items, label);
  return items.map((item) => {
    const isShared = byLabel.get(label(item)).length > 1;
    return [item.id, isShared ? `${label(item)}, ${moment(item.created_at)}` : label(item)];
  });
}

export const modelChoices = async () => choicesOf(await listOf("models"), modelName);

export const datasetChoices = async () => choicesOf(await listOf("datasets"), (dataset) => dataset.name);
