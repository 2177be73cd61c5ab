// Puts each error beside the field that it is about, and takes it away once that field changes.

import { el } from "../parts/dom.js";
import { complaint, explained, unplaced } from "../parts/messages.js";
import { counted } from "../parts/words.js";

// The API's fields that another field's control stands for.
const STANDS_FOR = {
  categorical: "covariates",
  numeric: "covariates",
  modifiers: "covariates",
  survival: "outcome_type",
};

const controlIn = (field) => field.querySelector("input:not([type=search]), select, textarea, button");

const slotOf = (field) => field.querySelector(":scope > .error");

// The field with this key, or else the nearest that holds it, is held by it, or ends as it does.
function fieldFor(root, key) {
  const fields = [...root.querySelectorAll("[data-key]")].filter(slotOf);
  const having = (test) => fields.filter((each) => test(each.dataset.key));
  const [first] = key.split(".");
  return (
    having((own) => own === key)[0] ??
    having((own) => key.startsWith(`${own}.`)).sort((a, b) => b.dataset.key.length - a.dataset.key.length)[0] ??
    (Object.hasOwn(STANDS_FOR, first) ? having((own) => own === STANDS_FOR[first])[0] : undefined) ??
    having((own) => own.startsWith(`${key}.`))[0] ??
    having((own) => own.endsWith(`.${key}`))[0]
  );
}

function unfoldAround(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function bringIntoView(field) {
  unfoldAround(field);
  controlIn(field)?.focus({ preventScroll: true });
  slotOf(field).parentElement.scrollIntoView({ block: field.offsetHeight > innerHeight / 2 ? "start" : "center" });
}

export function reveal(root, key) {
  const field = fieldFor(root, key);
  if (field) bringIntoView(field);
}

export function clearErrors(root) {
  for (const slot of root.querySelectorAll(".field > .error, .summary")) slot.replaceChildren();
  for (const control of root.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
}

// A lone error may be put right in another field, so any change clears it.
export function clearCorrected(form, changed) {
  const marked = [...form.querySelectorAll(".field > .error:not(:empty)")].map((slot) => slot.parentElement);
  if (marked.length < 2) return clearErrors(form);
  form.querySelector(":scope > .summary").replaceChildren();
  for (const field of marked.filter((each) => each.contains(changed))) {
    slotOf(field).replaceChildren();
    controlIn(field)?.removeAttribute("aria-invalid");
  }
}

// `keyOf` gives the key of the field for one of the API's errors, or for a refusal that lists none.
export function showErrors(form, failure, { about, keyOf = (error) => error.field } = {}) {
  const summary = form.querySelector(":scope > .summary");
  const line = (words) => el("span", {}, words);
  const marked = new Set();
  // A conflict's own words say what to do about it, which its errors do not.
  const isWhole = !failure.errors?.length || failure.status === 409;
  for (const error of [...(isWhole ? [failure] : []), ...(failure.errors ?? [])]) {
    const key = keyOf(error);
    const field = error.element ?? (key ? fieldFor(form, key) : undefined);
    const words = error === failure ? explained(failure, about) : (field ? complaint : unplaced)(error, about);
    if (!field) {
      if (error === failure || !isWhole) summary.append(line(words));
      continue;
    }
    slotOf(field).append(line(words));
    controlIn(field)?.setAttribute("aria-invalid", "true");
    unfoldAround(field);
    marked.add(field);
  }
  if (marked.size > 1) summary.append(line(`${counted(marked.size, "field")} above need a change.`));
  if (marked.size && !isWhole) bringIntoView([...marked][0]);
  else if (form.isConnected) (marked.size ? [...marked][0] : summary).scrollIntoView({ block: "nearest" });
}
