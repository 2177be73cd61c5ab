// The kinds of job, by the first part of their addresses.

import { path } from "../../api.js";
import { badge } from "../../parts/dom.js";
import { capitalized, percent } from "../../parts/words.js";

export const KINDS = {
  jobs: { route: "training-jobs", heading: "Training", empty: "None yet. Choose a dataset to train on." },
  comparisons: {
    route: "comparison-jobs",
    heading: "Comparisons of methods",
    empty: "None yet. A dataset's page starts one.",
  },
  evaluations: {
    route: "evaluation-jobs",
    heading: "Evaluations",
    empty: "None yet. A model's Validate page starts one.",
  },
};

export const jobRoute = (page, id) => KINDS[page].route + path`/${id}`;

export const isOver = ({ status }) => !["queued", "running"].includes(status);

export function jobTitle({ request, parent_id }) {
  if (request.methods) return `Methods compared for ${request.outcome}`;
  if (!request.covariates) return "Evaluation";
  return request.name ?? `${parent_id ? "Recalibrated rule" : "Rule"} for ${request.outcome}`;
}

export const statusOf = ({ status, progress }) => [
  badge(status, capitalized(status)),
  status === "running" && ` ${percent(progress.fraction)}`,
];
