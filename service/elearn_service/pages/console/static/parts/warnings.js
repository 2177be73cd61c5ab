// Several rules' warnings, each rule's under its name.

import { badge, el, muted } from "./dom.js";
import { said } from "./messages.js";

// The codes that make every answer of a model unsupported.
export const seriousCodes = async () => new Set(await (await fetch("assets/serious-codes.json")).json());

export const isDoubted = (warnings, serious) => warnings.some((each) => serious.has(each.code));

// `named` has a name and its warnings for each rule. What they all share is said once.
export function warningsByName(named, serious, { general = [], about } = {}) {
  const item = ({ code, message }) =>
    el("li", {}, serious.has(code) && [badge("loss", "Serious"), " "], said(message, about));
  const has = (warnings, { message }) => warnings.some((each) => each.message === message);
  const inAll = named[0][1].filter((warning) => named.every(([, warnings]) => has(warnings, warning)));
  const shared = [...general, ...inAll.filter((warning) => !has(general, warning))];
  const own = named.map(([name, warnings]) => [name, warnings.filter((warning) => !has(shared, warning))]);
  const groups = [...own, ["All of them", shared]].filter(([, warnings]) => warnings.length);
  const part = ([name, warnings]) => [
    el("h3", {}, name),
    el("ul", { class: "notices", "aria-label": `Warnings: ${name}` }, warnings.map(item)),
  ];
  return groups.length ? groups.map(part) : muted("None.");
}
