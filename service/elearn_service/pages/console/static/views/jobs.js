import { call, get, path } from "../api.js";
import { badge, card, el, fill, link, muted, row } from "../parts/dom.js";
import { action, actions } from "../parts/forms.js";
import { pagedTable } from "../parts/lists.js";
import { METHODS, moment } from "../parts/words.js";

const POLL_MILLISECONDS = 400;

const title = ({ request }) => request.name ?? `Rule for ${request.outcome}`;

export async function jobsView() {
  const list = await pagedTable(
    "training-jobs",
    ["Job", "Method", "Status", "Submitted"],
    (job) => row(link(path`jobs/${job.id}`, title(job)), METHODS[job.request.method], badge(job.status), moment(job.created_at)),
    "None yet. Choose a dataset to train on.",
  );
  return [el("h1", {}, "Training jobs"), card(null, list)];
}

export async function jobView(id) {
  const route = path`training-jobs/${id}`;
  const first = await get(route);
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const status = el("p", { role: "status" });
  const problem = el("p", { class: "error", role: "alert" });
  const cancel = action("Cancel", () => call("POST", `${route}/cancel`), "danger");

  function show(job) {
    if (job.status === "succeeded") return location.replace(`#/models/${job.model_id}`);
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
  return [
    el("h1", {}, title(first)),
    muted("Training goes on if you leave this page."),
    card(null, status, bar, problem, actions(cancel, link(path`datasets/${first.dataset_id}`, "Back to the dataset"))),
  ];
}
