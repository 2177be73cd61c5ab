// Sections of a model's report, so that the two pages never tell different stories.
// This is the console's only markup from outside: the service has escaped it, and it runs no script.

import { path, send } from "../api.js";
import { el } from "./dom.js";

// Gives a function from ids to sections. The report leaves out those that do not apply.
export async function reportSections(model) {
  try {
    const html = await (await send("GET", path`models/${model.id}/report`)).text();
    const report = new DOMParser().parseFromString(html, "text/html");
    return (...ids) => ids.map((id) => report.getElementById(id)).filter(Boolean);
  } catch (error) {
    const excuse = el("p", { class: "error" }, `The model's verdict and warnings cannot be shown. ${error.message}`);
    return (...ids) => (ids.includes("verdict") ? [excuse] : []);
  }
}
