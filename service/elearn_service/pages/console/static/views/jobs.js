// Training jobs and comparison jobs.

import { call, get, path } from "../api.js";
import { badge, card, el, fill, link, muted, row } from "../parts/dom.js";
import { action, actions } from "../parts/forms.js";
import { pagedTable } from "../parts/lists.js";
import { seriousCodes } from "../parts/warnings.js";
import { METHODS, moment } from "../parts/words.js";
import { methodsCompared } from "./methods.js";

const POLL_MILLISECONDS = 400;

const title = ({ request }) => request.name ?? `${request.methods ? "Methods compared" : "Rule"} for ${request.outcome}`;
const methods = ({ request }) => (request.methods ?? [request]).map((each) => METHODS[each.method]).join(", ");

export async function jobsView() {
  const list = (route, page, whenEmpty) =>
    pagedTable(
      route,
      ["Job", "Method", "Status", "Submitted"],
      (job) => row(link(path`${page}/${job.id}`, title(job)), methods(job), badge(job.status), moment(job.created_at)),
      whenEmpty,
    );
  const [training, comparisons] = await Promise.all([
    list("training-jobs", "jobs", "None yet. Choose a dataset to train on."),
    list("comparison-jobs", "comparisons", "None yet. A dataset's page can start one."),
  ]);
  return [el("h1", {}, "Jobs"), card("Training", training), card("Comparisons of methods", comparisons)];
}

export const trainingJobView = (id) =>
  jobView(path`training-jobs/${id}`, (job) => location.replace(`#/models/${job.model_id}`));

export async function comparisonJobView(id) {
  const serious = await seriousCodes();
  return jobView(path`comparison-jobs/${id}`, (job) => methodsCompared(job, serious));
}

// `finish` gives what takes the place of the progress bar.
async function jobView(route, finish) {
  const first = await get(route);
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const status = el("p", { role: "status" });
  const problem = el("p", { class: "error", role: "alert" });
  const cancel = action("Cancel", () => call("POST", `${route}/cancel`), "danger");
  const body = el(
    "div",
    {},
    muted("The job goes on if you leave this page."),
    card(null, status, bar, problem, actions(cancel, link(path`datasets/${first.dataset_id}`, "Back to the dataset"))),
  );

  function show(job) {
    if (job.status === "succeeded") return fill(body, finish(job));
    const isOver = job.status === "failed" || job.status === "cancelled";
    bar.value = job.progress.fraction;
    bar.hidden = cancel.hidden = isOver;
    fill(status, badge(job.status), job.status === "running" && ` ${job.progress.stage}`);
    fill(problem, job.error?.message);
    if (!isOver) setTimeout(poll, POLL_MILLISECONDS);
  }

  async function poll() {
    if (!status.isConnected) return;
    try {
      const job = await get(route);
      if (status.isConnected) show(job);
    } catch (error) {
      fill(problem, `${error.message} The job is safe; trying again.`);
      setTimeout(poll, 5 * POLL_MILLISECONDS);
    }
  }

  show(first);
  return [el("h1", {}, title(first)), body];
}
