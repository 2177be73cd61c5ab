// One job: its progress while it runs, and then what came of it.

import { call, find, get, path, withQuery } from "../../api.js";
import { action, asking } from "../../forms/form.js";
import { named } from "../../parts/directory.js";
import { actions, card, el, fill, linkButton, muted } from "../../parts/dom.js";
import { explained } from "../../parts/messages.js";
import { announce, refresh } from "../../parts/navigation.js";
import { spelledOut } from "../../parts/words.js";
import { evaluationResult } from "../models/evaluation.js";
import { isOver, jobRoute, jobTitle, KINDS, statusOf } from "./kinds.js";
import { methodsCompared } from "./methods.js";
import { requestFacts } from "./request.js";

const POLL_MILLISECONDS = 400;

const RESULTS = {
  jobs: (job) => card("Its model", el("p", {}, job.model_id ? named(job.model_id) : "It has been deleted.")),
  comparisons: methodsCompared,
  evaluations: evaluationResult,
};

function formOf(page, job) {
  const from = `${page}/${job.id}`;
  const evaluated = page === "evaluations" ? job.model_id : job.parent_id;
  return withQuery(evaluated ? path`models/${evaluated}/validate` : "reuse", { from });
}

function progress(route, first) {
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const stage = el("p");
  const problem = el("p", { class: "error", role: "alert" });

  function show(job) {
    bar.value = job.progress.fraction;
    fill(stage, statusOf(job), job.status === "running" && ` · ${spelledOut(job.progress.stage)}`);
    setTimeout(poll, POLL_MILLISECONDS);
  }

  async function poll() {
    const isShown = () => stage.isConnected && location.hash.includes(first.id);
    if (!location.hash.includes(first.id)) return;
    try {
      const job = await get(route);
      fill(problem);
      if (!isShown()) return;
      if (!isOver(job)) show(job);
      else if (job.status === "succeeded" && "parent_id" in job) location.replace(path`#/models/${job.model_id}`);
      else refresh();
    } catch (error) {
      fill(problem, explained(error), error.status !== 404 && " The job is safe; trying again.");
      if (isShown() && error.status !== 404) setTimeout(poll, 5 * POLL_MILLISECONDS);
    }
  }

  show(first);
  const cancel = action("Cancel the job", () => call("POST", `${route}/cancel`), "danger");
  return card(null, stage, bar, problem, muted("The job goes on if you leave this page."), cancel);
}

// An id in a message does not tell its job's kind, so the others are tried too.
async function findJob(likeliest, id) {
  for (const page of new Set([likeliest, ...Object.keys(KINDS)])) {
    const job = await find(jobRoute(page, id));
    if (job) return { page, job };
  }
  throw new Error("There is no such job. It may have been deleted.");
}

export const jobView =
  (likeliest) =>
  async ({ id }) => {
    const { page, job } = await findJob(likeliest, id);
    const route = jobRoute(page, id);
    const form = formOf(page, job);

    async function remove() {
      await call("DELETE", route);
      announce("The job is deleted.");
      return "jobs";
    }

    const ending = {
      failed: () =>
        card("It failed", el("p", { class: "error" }, explained(job.error, { dataset: job.dataset_id, form }))),
      cancelled: () => card("It was cancelled", el("p", {}, "It has stopped, and left no result.")),
      succeeded: () => RESULTS[page](job),
    }[job.status];
    const deletion = {
      title: "Delete this job?",
      kind: "danger",
      body: () => el("p", {}, "Any model that it made stays."),
      submit: remove,
    };
    return [
      el(
        "div",
        { class: "title" },
        el("h1", {}, jobTitle(job)),
        actions(linkButton(form, "Change and run again"), ending && asking("Delete", deletion)),
      ),
      card(null, requestFacts(job)),
      ending ? await ending() : progress(route, job),
    ];
  };
