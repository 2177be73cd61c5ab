// Forms, and buttons that act at once or after a question.

import { actions, button, el, fill } from "../parts/dom.js";
import { go, refresh } from "../parts/navigation.js";
import { clearCorrected, clearErrors, showErrors } from "./errors.js";
import { readFields, Sheet } from "./sheet.js";

// What `submit` may give, to show the page again.
export const AGAIN = Symbol("again");

export const submitButton = (label, kind = "primary") => el("button", { class: kind, type: "submit" }, label);

// `submit` is given the fields' request and the button. It may give an address to go to, which is ignored once the
// user has gone elsewhere. The other options are those of `showErrors`.
export function form({ submit, ...options }, ...children) {
  const element = el(
    "form",
    { novalidate: true, onsubmit },
    children,
    el("p", { class: "error summary", role: "alert" }),
  );
  element.addEventListener("input", ({ target }) => clearCorrected(element, target));

  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    clearErrors(element);
    try {
      const next = await submit(readFields(element), event.submitter);
      if (!element.isConnected || document.querySelector("main").inert) return;
      element.closest("dialog")?.close();
      if (next === AGAIN) refresh();
      else if (typeof next === "string") go(next);
    } catch (failure) {
      showErrors(element, failure, options);
    } finally {
      element.ariaBusy = "false";
    }
  }

  return element;
}

// A form and its result, which never stands beside values that it was not given for. A long one is not read out.
export function formWithResult({ sheet, ask, waiting, isLong, ...options }, ...children) {
  const result = el("div", { "aria-live": !isLong && "polite" }, waiting);
  let edits = 0;
  sheet.watch(() => {
    edits += 1;
    fill(result, waiting);
  });

  async function submit(request, pressed) {
    const asked = edits;
    const content = await ask(request, pressed);
    if (asked !== edits) return;
    fill(result, content);
    if (result.getBoundingClientRect().top > 0.7 * innerHeight) result.scrollIntoView();
  }

  return [form({ submit, ...options }, children), result];
}

export const action = (label, submit, kind = "") => form({ submit }, submitButton(label, kind));

// `body` is given a sheet of `values`, and says what will happen.
export function asking(label, { title, body, confirm = label, kind = "", values, spoken, ...options }) {
  function open() {
    const dialog = el("dialog", { "aria-labelledby": "question", onclose: () => dialog.remove() });
    const buttons = actions(
      button("Cancel", () => dialog.close()),
      submitButton(confirm, kind || "primary"),
    );
    fill(dialog, el("h2", { id: "question" }, title), form(options, body(new Sheet(values)), buttons));
    document.querySelector("main").append(dialog);
    dialog.showModal();
  }

  return button(label, open, { class: kind, "aria-label": spoken });
}
