import { path } from "../../api.js";
import { named } from "../../parts/directory.js";
import { card, el, hint, link } from "../../parts/dom.js";
import { liveTable } from "../../parts/tables.js";
import { counted, methodName, moment, selection } from "../../parts/words.js";
import { jobTitle, KINDS, statusOf } from "./kinds.js";

function gist({ request, model_id }) {
  if (!request.covariates) return ["Of ", named(model_id)];
  const methods = (request.methods ?? [request]).map((each) => methodName(each.method)).join(", ");
  return [methods, counted(request.covariates.length, "covariate"), selection(request.where)]
    .filter(Boolean)
    .join(" · ");
}

async function listOf([page, { route, heading, empty }]) {
  const cellsOf = (job) => [
    [link(path`${page}/${job.id}`, jobTitle(job)), hint(gist(job))],
    named(job.dataset_id),
    moment(job.created_at),
    statusOf(job),
  ];
  return card(heading, await liveTable(route, { headings: ["Job", "Dataset", "Submitted", "Status"], cellsOf, empty }));
}

export const jobsView = async () => [el("h1", {}, "Jobs"), await Promise.all(Object.entries(KINDS).map(listOf))];
