// Forms whose errors appear beside the field that the API blames.

import { el } from "./dom.js";

export const CHOOSE = ["", "Choose…"];
export const NONE = ["", "None"];

let count = 0;

// `key` is how the API names the field in `errors[]`.
export function field(key, label, control, hint) {
  control.id = `field-${++count}`;
  control.setAttribute("aria-describedby", `${control.id}-hint ${control.id}-error`);
  return el(
    "div",
    { class: "field", "data-key": key },
    el("label", { for: control.id }, label),
    control,
    el("p", { class: "error", id: `${control.id}-error` }),
    el("p", { class: "hint", id: `${control.id}-hint` }, hint),
  );
}

export const group = (key, legend, ...children) =>
  el("fieldset", { class: "field", "data-key": key }, el("legend", {}, legend), el("p", { class: "error" }), children);

export const input = (attributes = {}) => el("input", { autocomplete: "off", ...attributes });

export const checkbox = (value, attributes = {}) => el("input", { type: "checkbox", value, ...attributes });

export const ticked = (boxes) => boxes.filter((box) => box.checked).map((box) => box.value);

export const choices = (boxes, labelOf = String) => boxes.map((box) => el("label", { class: "choice" }, box, labelOf(box.value)));

export const semicolons = (text) => text.split(";").map((part) => part.trim()).filter(Boolean);

// Undefined if empty. "1,500" is NaN, since it means two numbers in two countries.
export function toNumber(text) {
  if (!text.trim()) return undefined;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : NaN;
}

// Each choice is a value, or a value and its label.
export const options = (offered) =>
  offered.map((choice) => {
    const [value, label = value] = [choice].flat();
    return el("option", { value }, label);
  });

export const select = (offered, attributes = {}) => el("select", attributes, options(offered));

export const fields = (...children) => el("div", { class: "fields" }, children);

export const submitButton = (label) => el("button", { class: "primary", type: "submit" }, label);

export const actions = (...children) => el("div", { class: "actions" }, children);

// `submit` is given the button. `keyOf` gives the key of the field beside which one of the API's errors belongs.
export function form({ submit, keyOf = (error) => error.field?.split(".")[0] }, ...children) {
  const general = el("p", { class: "error", role: "alert" });
  const element = el("form", { novalidate: true, onsubmit }, children, general);

  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    for (const message of element.querySelectorAll(".error")) message.textContent = "";
    for (const control of element.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
    try {
      await submit(event.submitter);
    } catch (failure) {
      (failure.errors?.length ? failure.errors : [failure]).forEach(place);
      element.querySelector("[aria-invalid]")?.focus();
    } finally {
      element.ariaBusy = "false";
    }
  }

  function place(error) {
    const owners = [...element.querySelectorAll("[data-key]")].filter((each) => !each.closest("[hidden]"));
    const owner = owners.find((each) => each.dataset.key === keyOf(error));
    (owner?.querySelector(".error") ?? general).append(`${error.message}\n`);
    owner?.querySelector("input, select")?.setAttribute("aria-invalid", "true");
    owner?.closest("details")?.setAttribute("open", "");
  }

  return element;
}

// For what the API would refuse too, but in a programmer's words.
export function demand(checks) {
  const errors = checks.filter(([, isMet]) => !isMet).map(([field, , message]) => ({ field, message }));
  if (errors.length) throw Object.assign(new Error("Some fields are empty."), { errors });
}

export const action = (label, submit, kind) =>
  form({ submit }, el("button", { class: kind, type: "submit" }, label));
