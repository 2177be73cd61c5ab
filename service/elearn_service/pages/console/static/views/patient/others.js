// Harms and other outcomes in an answer, and the trade-offs that weigh them.

import { el, folded } from "../../parts/dom.js";
import { outcomeWords, wordsOf } from "../../parts/outcome.js";
import { armName, number } from "../../parts/words.js";

// More than this cannot stand beside the main outcome, in a sentence or on a screen.
export const MOST_LEADING = 2;

export const otherName = ({ name, declared_outcome }) => declared_outcome.label ?? name;

// Each of an answer's other outcomes, with what the model says of it. Those that were weighed lead.
export function othersIn(model, answer) {
  const others = answer.other_outcomes ?? [];
  const leading = others.toSorted((a, b) => (b.tradeoff > 0) - (a.tradeoff > 0)).slice(0, MOST_LEADING);
  return others.map((each) => {
    const described = model.other_outcomes.find(({ name }) => name === each.outcome);
    const words = outcomeWords(described.declared_outcome, described.outcome_subject);
    return { ...each, described, words, isLeading: leading.includes(each) };
  });
}

export function tradeoffUnit(model, other) {
  const { label, name, unit, horizon } = model.described_outcome;
  const event = horizon ? (label ?? "the event") : (label ?? name ?? "the main outcome");
  const main = wordsOf(model).isRisk
    ? `cases of ${event}`
    : `${unit ?? "units"} ${horizon ? "free of" : "of"} ${event}`;
  const one = outcomeWords(other.declared_outcome).isRisk ? "One case" : `One ${other.declared_outcome.unit ?? "unit"}`;
  return `${one} of this weighs as much as how many ${main}?`;
}

export function tradeoffWords(model, answer) {
  const line = ({ described, tradeoff, changes_below, changes_above }) => {
    const change = (side, found) =>
      found && ` ${side} ${number(found.tradeoff)}, the advice would be ${armName(model, found.recommended)}.`;
    return el(
      "li",
      {},
      `The trade-off for ${otherName(described)} is ${number(tradeoff)}${tradeoff ? "" : ", so it did not move the choice"}.`,
      change("Below", changes_below),
      change("Above", changes_above),
      !changes_below && !changes_above && " No other value would change the advice.",
    );
  };
  const [shown, rest] = [true, false].map((wanted) =>
    othersIn(model, answer).filter((each) => (each.isLeading || each.tradeoff > 0) === wanted),
  );
  return [
    shown.length > 0 && [el("h3", {}, "What would change the advice"), el("ul", {}, shown.map(line))],
    rest.length > 0 && folded("Outcomes that did not move the choice", el("ul", {}, rest.map(line))),
  ];
}
