// The fields that say what an outcome is, and which way is better. The main outcome and the others share them.

import { CHOOSE, grid, implied, numeric, select, text } from "../../forms/fields.js";
import { eachOf, fold } from "../../forms/groups.js";
import { el } from "../../parts/dom.js";
import { typed } from "../../parts/words.js";
import { SCALES } from "./method.js";
import { ABSENT } from "./study.js";

const KINDS = [
  ["auto", "A number, or yes/no"],
  ["survival", "Time to an event"],
  ["count", "A count of events"],
  ["levels", "Levels, each with a worth"],
  ["binary", "Yes/no only"],
  ["numeric", "A measurement with no natural zero"],
];
const MEASURES = [
  ["restricted_mean", "Mean event-free time"],
  ["survival_probability", "Chance of no event"],
];
const COUNTED = [
  ["auto", "Each patient's first"],
  ["count", "All of them, as a rate"],
];
const DIRECTIONS = {
  time: [
    ["maximize", "Later, as for death"],
    ["minimize", "Sooner, as for cure"],
  ],
  event: [
    ["minimize", "Fewer such events"],
    ["maximize", "More such events"],
  ],
  amount: [
    ["maximize", "Higher"],
    ["minimize", "Lower"],
  ],
};

// The kind, which a request implies and the form asks for.
export function withKind(request) {
  const { survival, utilities, exposure, outcome_type = "auto" } = request;
  return { ...request, kind: survival ? "survival" : utilities ? "levels" : exposure ? "count" : outcome_type };
}

export const statusFields = (sheet, study) => [
  grid(
    study.pick(sheet, "survival.status", {
      needed: "Choose the status's column.",
      hint: "The column that says how each time ended",
    }),
  ),
  sheet.region(
    () => sheet.get("survival.status"),
    () => {
      const status = sheet.get("survival.status");
      const competing = "They rule the event out, as another cause of death does. Every other value is censoring.";
      // None is ticked at first: 0 is the event in some files, and 1 in others.
      return (
        status && [
          study.values(sheet, "survival.event", status, { needed: "Say which values mean the event." }),
          study.values(sheet, "survival.competing", status, { hint: competing }),
        ]
      );
    },
  ),
];

export const entryFields = (sheet, study) => [
  study.pick(sheet, "survival.start", { hint: "For late entry, or start-stop rows with a patient identifier" }),
  study.pick(sheet, "survival.treated_at", { hint: "With a landmark. Blank for the untreated." }),
];

export const horizonFields = (sheet, column) => [
  numeric(sheet, "survival.horizon", {
    needed: "Write a time, such as 1825.",
    hint: [
      "In the outcome's units",
      column?.median != null && `: median ${typed(column.median)}, longest ${typed(column.maximum)}`,
    ],
  }),
  select(sheet, "survival.measure", MEASURES, { hint: "Up to the horizon" }),
];

function survivalFields(sheet, study, column, forget) {
  const landmark = numeric(sheet, "survival.landmark", { hint: "Keeps those still at risk then, and counts from it" });
  const counted = select(sheet, "outcome_type", COUNTED, {
    label: "Events that count",
    hint: "In start-stop rows",
    onChange: forget,
  });
  return el(
    "div",
    { class: "inset" },
    statusFields(sheet, study),
    grid(horizonFields(sheet, column)),
    fold(sheet, "Late entry, landmark and repeated events", grid(entryFields(sheet, study), landmark, counted)),
  );
}

export function eventField(sheet, study, column, empty) {
  if (column?.n_distinct !== 2) return false;
  const options = { unknown: ABSENT, empty, hint: "The outcome is the chance of this value." };
  const levels = study.levels(column.name);
  if (column.type !== "numeric")
    return select(sheet, "event", [CHOOSE, ...levels], {
      ...options,
      needed: "Choose the value that counts as the event.",
    });
  return select(sheet, "event", [["", `${levels.at(-1)}, the higher value`], ...levels], options);
}

export function outcomeFields(sheet, study, ...further) {
  const kind = () => sheet.get("kind") ?? "auto";
  const column = () => study.column(sheet.get("outcome"));
  const hasEvent = () => ["auto", "binary"].includes(kind()) && column()?.n_distinct === 2;

  function sense() {
    if (kind() === "survival") return sheet.get("outcome_type") === "count" ? "event" : "time";
    return hasEvent() || kind() === "count" ? "event" : "amount";
  }

  // "Later is better" for a time is "fewer" for its events, so the direction is asked for again.
  const forget = () => sheet.assume("direction", "");

  function onChange(chosen) {
    if ((chosen === "survival") !== (kind() === "survival")) forget();
    sheet.assume("outcome_type", ["survival", "levels"].includes(chosen) ? "auto" : chosen);
  }

  const ofKind = () => [
    hasEvent() && eventField(sheet, study, column()),
    ["auto", "numeric"].includes(kind()) &&
      !hasEvent() &&
      study.pick(sheet, "baseline", { hint: "Subtracted, for a change score" }),
    kind() === "count" && study.pick(sheet, "exposure", { hint: "Effects are then rates, per unit of it." }),
    kind() !== "survival" && implied(sheet, "outcome_type"),
  ];

  function details() {
    if (kind() === "survival") return survivalFields(sheet, study, column(), forget);
    const options = { needed: "Give a number.", hint: "Such as 0 for death and 1 for full recovery" };
    return kind() === "levels" && column() && eachOf(sheet, "utilities", study.levels(column().name), options);
  }

  const depends = () => [kind(), sheet.get("outcome")];
  const kindField = select(sheet, "kind", KINDS, { label: "Kind of outcome", local: true, onChange });
  kindField.dataset.key = sheet.key("outcome_type");
  return [
    grid(
      study.pick(sheet, "outcome", { needed: "Choose the outcome's column." }),
      kindField,
      sheet.region(depends, ofKind),
      sheet.region(sense, () =>
        select(sheet, "direction", [CHOOSE, ...DIRECTIONS[sense()]], { needed: "Say which is better." }),
      ),
      further,
    ),
    sheet.region(depends, details),
  ];
}

export function otherOutcomeFields(sheet, study) {
  const hint =
    "How many units of the main outcome one unit of this is worth. Left empty, it is shown but does not move the choice.";
  const name = text(sheet, "name", { label: "Called", hint: "Needed if two outcomes share a column" });
  return [
    outcomeFields(sheet, study, numeric(sheet, "tradeoff", { hint })),
    fold(sheet, "Its name and scale", grid(name, select(sheet, "effect_scale", SCALES))),
  ];
}
