// Which rows a study uses, and how they hang together.

import { CHOOSE, grid, narrowGrid, numeric, select } from "../../forms/fields.js";
import { fold, repeated } from "../../forms/groups.js";
import { ABSENT } from "./study.js";

const ENDS = ["min", "above", "max", "below"];
const TESTS = [
  ["range", "Lies in a range"],
  ["values", "Is one of some values"],
];
// The service keeps a list of patients only as a count and a hash, so it has to be given again.
const FINGERPRINT = /^[\d,]+ identifiers? with SHA-256 /;

// The form keeps `where` as a list, in which a condition's column can be changed.
export function withConditions({ where, ...request }) {
  const condition = ([column, wanted]) =>
    Array.isArray(wanted)
      ? { column, test: "values", values: wanted.map(String).filter((each) => !FINGERPRINT.test(each)) }
      : { column, test: "range", ...wanted };
  return { ...request, conditions: Object.entries(where ?? {}).map(condition) };
}

export function withWhere({ conditions = [], ...request }) {
  const errors = conditions.flatMap(({ column, ...wanted }, at) => {
    const field = `conditions.${at}.column`;
    if (conditions.findIndex((each) => each.column === column) < at)
      return [{ field, message: "This column has a condition already." }];
    return Object.keys(wanted).length ? [] : [{ field, message: "Give an end of the range, or remove the condition." }];
  });
  if (errors.length) throw Object.assign(new Error("A condition needs a change."), { errors });
  return {
    ...request,
    where: Object.fromEntries(conditions.map(({ column, values, ...ends }) => [column, values ?? ends])),
  };
}

export function valuesKept(sheet, name) {
  const condition = sheet.get("conditions")?.find((each) => each.column === name && each.test !== "range");
  return condition?.values?.length ? condition.values : null;
}

function condition(sheet, study) {
  const column = () => study.column(sheet.get("column"));

  function onChange(name) {
    const { type, n_distinct } = study.column(name) ?? {};
    sheet.assume("test", type === "numeric" && n_distinct > 2 ? "range" : "values");
    sheet.assume("values", []);
  }

  function wanted() {
    if (!sheet.get("column")) return false;
    if (sheet.get("test") === "range") return narrowGrid(ENDS.map((end) => numeric(sheet, end)));
    const options = { label: "Is one of", withBlank: true, needed: "Give a value, or remove the condition." };
    return study.values(sheet, "values", sheet.get("column"), options);
  }

  const names = study.columns.map((each) => each.name);
  return [
    grid(
      select(sheet, "column", [CHOOSE, ...names], {
        label: "Column",
        unknown: ABSENT,
        onChange,
        needed: "Choose a column, or remove the condition.",
      }),
      sheet.region(
        () => sheet.get("column"),
        () => column()?.type === "numeric" && select(sheet, "test", TESTS, { label: "Condition", local: true }),
      ),
    ),
    sheet.region(() => [sheet.get("column"), sheet.get("test")], wanted),
  ];
}

export const columnList = (sheet, study, path, options) =>
  repeated(sheet, path, {
    blank: "",
    draw: (item) => grid(study.pick(item, [], { label: "Column", needed: "Choose a column, or remove this." })),
    ...options,
  });

export const rowFolds = (sheet, study, ...further) => [
  fold(
    sheet,
    "Rows, weights and missing values",
    repeated(sheet, "conditions", {
      key: "where",
      noun: "Condition",
      add: "Add a condition",
      draw: (item) => condition(item, study),
    }),
    grid(
      study.pick(sheet, "weight", { hint: "How many people each row stands for" }),
      select(
        sheet,
        "missing_outcomes",
        [
          ["drop", "Drop the row"],
          ["adjust", "Adjust for them"],
        ],
        { hint: "Adjusted, the results speak for everyone enrolled." },
      ),
      further,
    ),
  ),
  fold(
    sheet,
    "Patients, clusters and sites",
    grid(
      study.pick(sheet, "patient_id", { hint: "If a patient can have several rows" }),
      study.pick(sheet, "cluster", { hint: "Wards or schools that were given a treatment as a whole" }),
      study.pick(sheet, "site", { hint: "Hospitals or trials. Each is held out in turn." }),
    ),
  ),
  fold(
    sheet,
    "Folds and seed",
    grid(
      study.pick(sheet, "folds", { hint: "Without one, rows are held out at random." }),
      numeric(sheet, "seed", { placeholder: "0" }),
    ),
  ),
];
