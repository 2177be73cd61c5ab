// Estimates and their intervals. A plot is a table, so its numbers can be read out.

import { el } from "./dom.js";
import { interval, percent, plain, rounded } from "./words.js";

function axisOver(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const span = most - least || 1;
  const [low, high] = [least - 0.06 * span, most + 0.06 * span];
  const unit = 10 ** Math.floor(Math.log10(span / 5));
  const step = unit * [1, 2, 5, 10].find((size) => size * unit >= span / 5);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step);
  const share = (value) => (value - low) / (high - low);
  const minor = (tick) => ticks.length > 4 && Math.round(tick / step) % 2 !== 0 && "minor";
  return { span, ticks, share, minor, at: (value) => `${100 * share(value)}%` };
}

// Each row has `label` and `estimate`, and may have `state`, and `text` in place of its figures.
// Without `ci_low` and `ci_high` it is a bar.
export function intervalPlot(heading, quantity, rows) {
  const ends = rows.flatMap((row) => [row.estimate, row.ci_low ?? 0, row.ci_high ?? 0]);
  const { span, ticks, at, minor } = axisOver([0, ...ends]);
  const upright = (value, kind) => el("line", { class: kind, x1: at(value), x2: at(value), y1: 0, y2: "100%" });

  const across = (from, to, kind) => el("line", { class: kind, x1: at(from), x2: at(to), y1: "50%", y2: "50%" });

  function mark({ estimate, ci_low, ci_high, state }) {
    if (ci_low === undefined) return across(0, estimate, "bar");
    const kind = { chosen: "strong", excluded: "faint" }[state] ?? "";
    const dot = el("circle", { cx: at(estimate), cy: "50%", r: 4 });
    return el("g", { class: `mark ${kind}` }, ci_low !== null && across(ci_low, ci_high), dot);
  }

  function figures(row) {
    const [middle, ends] = interval(row).split(/ (?=\()/);
    return [middle, " ", el("span", { class: "muted" }, ends)];
  }

  const grid = () => [ticks.map((tick) => upright(tick, "grid")), upright(0, "reference")];
  const drawn = (row) => el("svg", { class: "track", "aria-hidden": "true" }, grid(), mark(row));

  const line = (row) =>
    el(
      "tr",
      { class: row.state },
      el("th", { scope: "row" }, row.label),
      el("td", { class: "drawn" }, drawn(row)),
      el(
        "td",
        { class: "number" },
        row.text || (row.ci_low === undefined ? rounded(row.estimate, span) : figures(row)),
      ),
    );

  const labels = ticks.map((tick) => el("text", { class: minor(tick), x: at(tick), y: 14 }, plain(tick)));
  const scale = el("svg", { class: "scale", "aria-hidden": "true" }, labels);
  return el(
    "table",
    { class: "plot" },
    el(
      "thead",
      {},
      el("tr", {}, el("th", { class: "label" }, heading), el("td"), el("th", { class: "number wide" }, quantity)),
    ),
    el("tbody", {}, rows.map(line), el("tr", { class: "axis" }, el("td"), el("td", {}, scale), el("td"))),
  );
}

// Each row is a label and two shares, of which the first is drawn darker.
export function pairedBars([heading, first, second], rows) {
  const most = Math.max(...rows.flatMap(([, ...shares]) => shares));
  const bar = (share, kind, y, height) => el("rect", { class: kind, y, height, width: `${(100 * share) / most}%` });
  const line = ([label, dark, light]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, label),
      el(
        "td",
        { class: "drawn" },
        el(
          "svg",
          { class: "track", "aria-hidden": "true" },
          bar(dark, "bar strong", "15%", "42%"),
          bar(light, "bar", "62%", "23%"),
        ),
      ),
      el("td", { class: "number" }, percent(dark)),
      el("td", { class: "number muted" }, percent(light)),
    );
  const head = el(
    "tr",
    {},
    el("td", { class: "label" }),
    el("td"),
    [first, second].map((each) => el("th", { class: "number" }, each)),
  );
  return el(
    "table",
    { class: "plot paired" },
    el("caption", {}, heading),
    el("thead", {}, head),
    el("tbody", {}, rows.map(line)),
  );
}

// Each point has `x`, `estimate`, `ci_low` and `ci_high`. `marker` has `x` and `label`.
export function bandPlot(xTitle, yTitle, points, marker) {
  const x = axisOver([marker, ...points].map((point) => point.x));
  const y = axisOver([0, ...points.flatMap((point) => [point.ci_low, point.ci_high])]);
  const down = (value) => `${100 * (1 - y.share(value))}%`;
  const level = (value, kind) => el("line", { class: kind, x1: 0, x2: "100%", y1: down(value), y2: down(value) });
  const upright = (value, kind) => el("line", { class: kind, x1: x.at(value), x2: x.at(value), y1: 0, y2: "100%" });
  const trace = (key) => points.map((point) => `${x.share(point.x)},${1 - y.share(point[key])}`);
  const frame = el(
    "svg",
    { class: "frame", role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    y.ticks.map((tick) => [
      level(tick, "grid"),
      el("text", { class: "side", x: -6, y: down(tick), dy: 4 }, plain(tick)),
    ]),
    x.ticks.map((tick) => [upright(tick, "grid"), el("text", { x: x.at(tick), y: "100%", dy: 15 }, plain(tick))]),
    level(0, "reference"),
    upright(marker.x, "reference"),
    el("text", { class: x.share(marker.x) > 0.5 ? "side" : "start", x: x.at(marker.x), y: -4 }, marker.label),
    el(
      "svg",
      { viewBox: "0 0 1 1", preserveAspectRatio: "none" },
      el("polygon", { class: "band", points: [...trace("ci_high"), ...trace("ci_low").reverse()].join(" ") }),
      el("polyline", { class: "curve", points: trace("estimate").join(" ") }),
    ),
  );
  return el(
    "div",
    { class: "chart tall" },
    el("p", { class: "muted" }, yTitle),
    frame,
    el("p", { class: "below" }, xTitle),
  );
}

// A hundred patients, of whom a share is filled in. Its figure stands beside it in words.
export function hundredPatients(share) {
  const cell = (at) => {
    const place = { x: 10 * (at % 20), y: 10 * Math.floor(at / 20), height: 8, rx: 2 };
    const filled = Math.min(Math.max(100 * share - at, 0), 1);
    return [
      el("rect", { ...place, width: 8 }),
      filled > 0.05 && el("rect", { ...place, class: "filled", width: 8 * filled }),
    ];
  };
  return el(
    "svg",
    { class: "hundred", viewBox: "0 0 198 48", "aria-hidden": "true" },
    Array.from({ length: 100 }, (_, at) => cell(at)),
  );
}
