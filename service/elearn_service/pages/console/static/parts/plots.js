// Estimates and their intervals. A plot is a table, so its numbers can be read out.

import { el } from "./dom.js";
import { interval, plain, rounded } from "./words.js";

function axisOver(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const span = most - least || 1;
  const [low, high] = [least - 0.06 * span, most + 0.06 * span];
  const unit = 10 ** Math.floor(Math.log10(span / 5));
  const step = unit * [1, 2, 5, 10].find((size) => size * unit >= span / 5);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step);
  return { span, ticks, at: (value) => `${(100 * (value - low)) / (high - low)}%` };
}

// Each row has `label` and `estimate`, and may have `state`. Without `ci_low` and `ci_high` it is a bar.
export function intervalPlot(heading, quantity, rows) {
  const ends = rows.flatMap((row) => [row.estimate, row.ci_low ?? 0, row.ci_high ?? 0]);
  const { span, ticks, at } = axisOver([0, ...ends]);
  const upright = (value, kind) => el("line", { class: kind, x1: at(value), x2: at(value), y1: 0, y2: "100%" });

  const across = (from, to, kind) => el("line", { class: kind, x1: at(from), x2: at(to), y1: "50%", y2: "50%" });

  function mark({ estimate, ci_low, ci_high, state }) {
    if (ci_low === undefined) return across(0, estimate, "bar");
    const kind = { chosen: "strong", excluded: "faint" }[state] ?? "";
    const dot = el("circle", { cx: at(estimate), cy: "50%", r: 4 });
    return el("g", { class: `mark ${kind}` }, ci_low !== null && across(ci_low, ci_high), dot);
  }

  const grid = () => [ticks.map((tick) => upright(tick, "grid")), upright(0, "reference")];
  const drawn = (row) => el("svg", { class: "track", "aria-hidden": "true" }, grid(), mark(row));

  const line = (row) =>
    el(
      "tr",
      { class: row.state },
      el("th", { scope: "row" }, row.label),
      el("td", { class: "drawn" }, drawn(row)),
      el("td", { class: "number" }, row.ci_low === undefined ? rounded(row.estimate, span) : interval(row)),
    );

  const labels = ticks.map((tick) => el("text", { x: at(tick), y: 14 }, plain(tick)));
  const scale = el("svg", { class: "scale", "aria-hidden": "true" }, labels);
  return el(
    "table",
    { class: "plot" },
    el("thead", {}, el("tr", {}, el("th", { class: "label" }, heading), el("td"), el("th", { class: "number wide" }, quantity))),
    el("tbody", {}, rows.map(line), el("tr", { class: "axis" }, el("td"), el("td", {}, scale), el("td"))),
  );
}
