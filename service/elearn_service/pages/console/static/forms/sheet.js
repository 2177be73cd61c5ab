// A form's values, nested as the API's request is. So a stored request fills a form, and the fields that are shown
// make a request. Values of fields that are no longer shown are kept, but not sent.

import { el, fill } from "../parts/dom.js";
import { own } from "../parts/words.js";

const fieldsByElement = new WeakMap();

// Dots part a string. A name that a user chose goes in a list, where it stays whole.
const steps = (path) => (typeof path === "string" ? path.split(".") : [path].flat());

function put(target, [step, ...rest], value) {
  const inner = rest.length ? (own(target, step) ?? (typeof rest[0] === "number" ? [] : {})) : value;
  // Not by assignment, since a column may be called __proto__.
  Object.defineProperty(target, step, { value: inner, enumerable: true, writable: true, configurable: true });
  if (rest.length) put(inner, rest, value);
}

export class Complaint extends Error {}

export class Sheet {
  #shared;
  #prefix;

  constructor(values = {}, shared = { values: structuredClone(values), watchers: new Set() }, prefix = []) {
    this.#shared = shared;
    this.#prefix = prefix;
  }

  get values() {
    return this.#shared.values;
  }

  // The part of the sheet under a path.
  at(...path) {
    return new Sheet(null, this.#shared, [...this.#prefix, ...path]);
  }

  key(path) {
    return [...this.#prefix, ...steps(path)].join(".");
  }

  get(path) {
    return [...this.#prefix, ...steps(path)].reduce(own, this.values) ?? undefined;
  }

  set(path, value) {
    this.assume(path, value);
    for (const watcher of this.#shared.watchers) watcher();
  }

  // Without telling anyone: for a default that a field takes as it is drawn.
  assume(path, value) {
    put(this.values, [...this.#prefix, ...steps(path)], value);
  }

  watch(watcher) {
    this.#shared.watchers.add(watcher);
  }

  // Drawn again whenever what `depends` gives has changed.
  region(depends, draw) {
    const element = el("div", { class: "region" });
    let drawnFor = JSON.stringify(depends());
    const redraw = () => {
      if (!element.isConnected) return this.#shared.watchers.delete(redraw);
      const now = JSON.stringify(depends());
      if (now === drawnFor) return;
      drawnFor = now;
      fill(element, draw());
    };
    this.watch(redraw); // before the regions inside it, which it may remove
    fill(element, draw());
    return element;
  }

  // Makes an element a field. `read` gives its value, or undefined to send none, or throws a Complaint.
  bind(element, path, { read, isSet = () => false }) {
    element.dataset.key = this.key(path);
    fieldsByElement.set(element, { path: [...this.#prefix, ...steps(path)], read, isSet });
    return element;
  }
}

const fieldsIn = (root) => [...root.querySelectorAll("[data-key]")].filter((each) => fieldsByElement.has(each));

export const countSet = (root) => fieldsIn(root).filter((each) => fieldsByElement.get(each).isSet()).length;

export function readFields(root) {
  const [request, errors] = [{}, []];
  for (const element of fieldsIn(root)) {
    const { path, read } = fieldsByElement.get(element);
    try {
      const value = read();
      if (value !== undefined) put(request, path, value);
    } catch (error) {
      if (!(error instanceof Complaint)) throw error;
      errors.push({ element, message: error.message });
    }
  }
  if (errors.length) throw Object.assign(new Error("Some fields need a change."), { errors });
  return request;
}
