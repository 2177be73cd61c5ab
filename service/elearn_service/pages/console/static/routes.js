// Each address, the least scope that may open it, and its view. A view is given the address's parts and its query.

import { approvalsView } from "./views/admin/approvals.js";
import { auditView } from "./views/admin/audit.js";
import { decisionsView, decisionView } from "./views/admin/decisions.js";
import { keysView } from "./views/admin/keys.js";
import { allocationView } from "./views/cohorts/allocation.js";
import { scoringView } from "./views/cohorts/scoring.js";
import { columnsView } from "./views/datasets/columns.js";
import { datasetsView } from "./views/datasets/list.js";
import { readingView } from "./views/datasets/reading.js";
import { jobView } from "./views/jobs/job.js";
import { jobsView } from "./views/jobs/list.js";
import { cardView } from "./views/models/card.js";
import { comparedModelsView } from "./views/models/compared.js";
import { findingsView, reportView } from "./views/models/findings.js";
import { modelsView } from "./views/models/list.js";
import { monitoringView } from "./views/models/monitoring.js";
import { releaseView } from "./views/models/release.js";
import { validationView } from "./views/models/validation.js";
import { patientView } from "./views/patient/page.js";
import { aliasView } from "./views/serving/alias.js";
import { bindingEditView, bindingView } from "./views/serving/binding.js";
import { servingView } from "./views/serving/list.js";
import { promotionView } from "./views/serving/promotion.js";
import { signInView } from "./views/sign-in.js";
import { comparisonFormView, trainingFormView } from "./views/training/form.js";
import { reuseView } from "./views/training/reopening.js";

export const SECTIONS = [
  { label: "Datasets", address: "datasets", scope: "train" },
  { label: "Jobs", address: "jobs", scope: "train" },
  { label: "Models", address: "models", scope: "recommend" },
  { label: "Serving", address: "serving", scope: "train" },
  { label: "Admin", address: "keys", scope: "admin" },
];

const BY_SECTION = {
  datasets: [
    ["datasets", "train", datasetsView],
    ["datasets/:id", "train", columnsView],
    ["datasets/:id/reading", "train", readingView],
    ["datasets/:id/train", "train", trainingFormView],
    ["datasets/:id/compare", "train", comparisonFormView],
    ["reuse", "train", reuseView],
  ],
  jobs: [
    ["jobs", "train", jobsView],
    ["jobs/:id", "train", jobView("jobs")],
    ["comparisons/:id", "train", jobView("comparisons")],
    ["evaluations/:id", "train", jobView("evaluations")],
  ],
  models: [
    ["models", "recommend", modelsView],
    ["models/:id", "recommend", findingsView],
    ["models/:id/patient", "recommend", patientView],
    ["models/:id/report", "recommend", reportView],
    ["models/:id/card", "recommend", cardView],
    ["models/:id/use", "recommend", monitoringView],
    ["models/:id/cohort", "train", scoringView],
    ["models/:id/allocate", "train", allocationView],
    ["models/:id/validate", "train", validationView],
    ["models/:id/release", "train", releaseView],
    ["compared", "recommend", comparedModelsView],
  ],
  serving: [
    ["serving", "train", servingView],
    ["aliases/:id", "train", aliasView],
    ["aliases/:id/move", "train", promotionView],
    ["bindings/:id", "train", bindingView],
    ["bindings/:id/edit", "train", bindingEditView],
  ],
  keys: [
    ["keys", "admin", keysView],
    ["approvals", "admin", approvalsView],
    ["decisions", "admin", decisionsView],
    ["decisions/:id", "admin", decisionView],
    ["audit", "admin", auditView],
  ],
  none: [["sign-in", "recommend", () => signInView({})]],
};

export const ROUTES = Object.entries(BY_SECTION).flatMap(([section, routes]) =>
  routes.map(([pattern, scope, view]) => ({ section, pattern, scope, view })),
);
