// Files that are saved and opened. A plain link could not send the key.

import { send } from "../api.js";
import { el } from "./dom.js";

const KEPT_MILLISECONDS = 60_000;

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MILLISECONDS);
}

export const saveJson = (name, value) => save(name, new Blob([JSON.stringify(value, null, 2)]));

export async function download(name, route, options = {}) {
  save(name, await (await send(options.body ? "POST" : "GET", route, options)).blob());
}

export async function readJson(file) {
  const content = await file
    .text()
    .then(JSON.parse)
    .catch(() => null);
  if (content?.constructor !== Object) throw new Error(`“${file.name}” is not a JSON file of the kind needed here.`);
  return content;
}
