// A dataset's columns as the fields of a study need them.

import { CHOOSE, lines, NONE, select, ticks } from "../../forms/fields.js";
import { labelsOf } from "../../parts/words.js";

export const ABSENT = "not in this dataset";

const listsEveryValue = (column) => column.levels.length >= column.n_distinct;

// `cleared` is what an optional column's field sends when it is left at None.
export function studyOf({ columns }, cleared) {
  const byName = new Map(columns.map((column) => [column.name, column]));
  return {
    columns,
    column: (name) => byName.get(name),
    levels: (name) => (byName.has(name) && listsEveryValue(byName.get(name)) ? labelsOf(byName.get(name)) : []),

    pick: (sheet, path, options = {}) =>
      select(sheet, path, [options.needed ? CHOOSE : NONE, ...byName.keys()], {
        unknown: ABSENT,
        empty: cleared,
        ...options,
      }),

    // Some of a column's values: boxes where the profile lists them all, and otherwise typed.
    values(sheet, path, name, { withBlank, ...options }) {
      const column = byName.get(name);
      if (!column || !listsEveryValue(column))
        return lines(sheet, path, { empty: [], ...options, hint: ["One on each line. ", options.hint] });
      const blank = withBlank && column.n_missing ? [["", "(blank)"]] : [];
      return ticks(sheet, path, [...labelsOf(column), ...blank], { unknown: ABSENT, ...options });
    },
  };
}
