// A form that is left, or reloaded, comes back as it was. A draft may name patients, so it ends with the tab.

import { button, el } from "../parts/dom.js";
import { refresh } from "../parts/navigation.js";
import { Sheet } from "./sheet.js";

const slot = (name) => `draft ${name}`;

export const discardDraft = (name) => sessionStorage.removeItem(slot(name));

export function draftSheet(name, initial = {}) {
  const kept = sessionStorage.getItem(slot(name));
  const sheet = new Sheet(kept ? JSON.parse(kept) : initial);
  sheet.watch(() => sessionStorage.setItem(slot(name), JSON.stringify(sheet.values)));

  function reset() {
    discardDraft(name);
    refresh();
  }

  const note = kept && el("p", { class: "kept" }, "This form is as you left it. ", button("Start again", reset));
  return { sheet, note };
}
