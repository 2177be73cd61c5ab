// The fields that say what the outcome is, and which way is better.

import { amountsByArm, labelsOf, valuePicker } from "../../parts/choices.js";
import { el, fill } from "../../parts/dom.js";
import { CHOOSE, field, fields, input, NONE, options, select, toNumber } from "../../parts/forms.js";
import { typed } from "../../parts/words.js";

const KINDS = [
  ["", "A number, or yes/no"],
  ["survival", "Time to an event"],
  ["count", "A count of events"],
  ["levels", "Levels, each with a worth"],
  ["numeric", "A measurement with no natural zero"],
];
const DIRECTIONS = {
  "": [["maximize", "Higher is better"], ["minimize", "Lower is better"]],
  survival: [["maximize", "Later is better (death)"], ["minimize", "Sooner is better (cure)"]],
};
const MEASURES = [["restricted_mean", "Mean event-free time"], ["survival_probability", "Chance of being event-free"]];
const CENSORED = "Every other value counts as censored. Competing events are not modelled.";

export function outcomeFields(columns) {
  const names = columns.map((column) => column.name);
  const columnIn = (control) => columns.find((column) => column.name === control.value);
  const outcome = select([CHOOSE, ...names], { onchange: offerEvents });
  const kind = select(KINDS, { onchange: offerDirections });
  const [event, direction, baseline] = [select([]), select([]), select([NONE, ...names])];
  const status = select([CHOOSE, ...names], { onchange: offerStatuses });
  const [horizon, measure] = [input({ inputmode: "decimal" }), select(MEASURES)];
  const exposure = select([NONE, ...names]);
  const [times, statusSlot, utilitiesSlot] = [el("span"), el("div"), el("div")];
  let [statuses, utilities] = [null, null];

  const eventField = field("event", "Event", event, "The outcome is the chance of this level.");
  const baselineField = field("baseline", "Baseline", baseline, "Subtracted from the outcome, for a change score");
  const exposureField = field("exposure", "Follow-up time", exposure, "Effects are then rates, per unit of this column");
  const survival = el(
    "div",
    { class: "inset" },
    fields(
      field("survival.status", "Status", status, "The column that says how each time ended"),
      field("survival.horizon", "Horizon", horizon, times),
      field("survival.measure", "Measure", measure, "Up to the horizon"),
    ),
    statusSlot,
  );

  // The choice is asked for again, since "higher" of a yes/no outcome says nothing of a time.
  function offerDirections() {
    fill(direction, options([CHOOSE, ...(DIRECTIONS[kind.value] ?? DIRECTIONS[""])]));
    survival.hidden = kind.value !== "survival";
    exposureField.hidden = kind.value !== "count";
    baselineField.hidden = !["", "numeric"].includes(kind.value);
    offerEvents();
  }

  function offerEvents() {
    const column = columnIn(outcome);
    eventField.hidden = !(!kind.value && column && column.type !== "numeric" && column.n_distinct === 2);
    fill(event, !eventField.hidden && options([CHOOSE, ...column.levels.map((level) => level.label)]));
    const range = column?.median != null && `: median ${typed(column.median)}, longest ${typed(column.maximum)}`;
    const hint = "Every level needs a number, such as 0 for death and 1 for full recovery.";
    utilities = kind.value === "levels" && column ? amountsByArm("utilities", "Worth of each level", labelsOf(column), hint) : null;
    fill(utilitiesSlot, utilities?.element);
    fill(times, "In the outcome's units", range);
  }

  // None is ticked: 0 is the event in some files, and 1 in others.
  function offerStatuses() {
    const column = columnIn(status);
    statuses = column && valuePicker("survival.event", "Values that mean an event", column, { hint: CENSORED });
    fill(statusSlot, statuses?.element);
  }

  function chosen() {
    const common = { outcome: outcome.value, direction: direction.value };
    if (kind.value === "count") return { ...common, outcome_type: "count", exposure: exposure.value };
    if (kind.value === "levels") return { ...common, utilities: utilities?.chosen() };
    if (survival.hidden) return { ...common, outcome_type: kind.value, event: event.value, baseline: baseline.value };
    const followUp = { status: status.value, event: statuses?.chosen(), horizon: toNumber(horizon.value) };
    return { ...common, survival: { ...followUp, measure: measure.value } };
  }

  const checks = (request) => [
    ["outcome", request.outcome, "Choose the outcome's column."],
    ["event", eventField.hidden || request.event, "Choose the level that counts as the event."],
    ["utilities", !utilities || Object.keys(request.utilities ?? {}).length > 1, "Give each level a number."],
    ["direction", request.direction, "Say which way is better."],
    ["survival.status", survival.hidden || statuses, "Choose the status's column."],
    ["survival.event", request.survival?.event?.length !== 0, "Say which values mean an event."],
    ["survival.horizon", survival.hidden || request.survival.horizon > 0, "Write a time above zero, such as 1825."],
  ];

  offerDirections();
  const main = [
    field("outcome", "Outcome", outcome),
    field("outcome_type", "Kind of outcome", kind),
    eventField,
    field("direction", "Direction", direction),
    baselineField,
    exposureField,
  ];
  return { main, details: [survival, utilitiesSlot], chosen, checks };
}
