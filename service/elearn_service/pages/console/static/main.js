// Shows the view that the address names.

import { el } from "./parts/dom.js";
import { comparisonView } from "./views/comparison.js";
import { datasetView } from "./views/dataset.js";
import { datasetsView } from "./views/datasets.js";
import { comparisonJobView, jobsView, trainingJobView } from "./views/jobs.js";
import { keyView } from "./views/key.js";
import { modelView } from "./views/model.js";
import { modelsView } from "./views/models.js";

// Each section's views for no id, for one, and for several.
const VIEWS = {
  datasets: [datasetsView, datasetView],
  jobs: [jobsView, trainingJobView],
  comparisons: [jobsView, comparisonJobView],
  models: [modelsView, modelView, comparisonView],
  key: [keyView],
};
const main = document.querySelector("main");
let latest = 0;

async function render(section, ids) {
  try {
    const view = VIEWS[section]?.[Math.min(ids.length, 2)];
    if (!view) throw new Error("There is no such page.");
    return await view(...ids.map(decodeURIComponent));
  } catch (error) {
    if (error.status === 401 || error.status === 403) return keyView(error.message);
    return [el("h1", {}, "This page cannot be shown"), el("p", { class: "error" }, error.message)];
  }
}

async function show() {
  const turn = ++latest;
  const [section = "datasets", ...ids] = location.hash.split("/").slice(1).filter(Boolean);
  const content = await render(section, ids);
  if (turn !== latest) return;
  main.replaceChildren(el("div", {}, content));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${section === "comparisons" ? "jobs" : section}` ? "page" : null;
  }
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · E-Learning`;
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", show);
show();
