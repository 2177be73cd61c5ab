// A form that is left, or reloaded, comes back as it was. A draft may name patients, so it ends with the tab.

import { button, el } from "../parts/dom.js";
import { announce, refresh } from "../parts/navigation.js";
import { Sheet } from "./sheet.js";

const slot = (name) => `draft ${name}`;

export const discardDraft = (name) => sessionStorage.removeItem(slot(name));

export function draftSheet(name, initial = {}) {
  const kept = sessionStorage.getItem(slot(name));
  const sheet = new Sheet(kept ? JSON.parse(kept) : initial);
  sheet.watch(() => {
    try {
      sessionStorage.setItem(slot(name), JSON.stringify(sheet.values));
    } catch {
      discardDraft(name); // an older one would pass for this
      announce("This form is too large to be kept if you leave the page.");
    }
  });

  function reset() {
    discardDraft(name);
    refresh();
  }

  const note = kept && el("p", { class: "kept" }, "This form is as you left it. ", button("Start again", reset));
  return { sheet, note };
}
