// Harms and other outcomes in an answer, and the trade-offs that weigh them.

import { el } from "../../parts/dom.js";
import { outcomeWords, wordsOf } from "../../parts/outcome.js";
import { armName, number, own } from "../../parts/words.js";

export const otherName = (model, { name, declared_outcome }) =>
  declared_outcome.label ?? own(model.display.other_outcomes, name)?.name ?? name;

// Each of an answer's other outcomes, with what the model says of it.
export const othersIn = (model, answer) =>
  (answer.other_outcomes ?? []).map((each) => {
    const described = model.other_outcomes.find(({ name }) => name === each.outcome);
    return { ...each, described, words: outcomeWords(described.declared_outcome, described.outcome_subject) };
  });

export function tradeoffUnit(model, other) {
  const { label, name, unit, horizon } = model.described_outcome;
  const { isRisk } = wordsOf(model);
  const event = horizon ? (label ?? "the event") : (label ?? name ?? "the main outcome");
  const main = isRisk ? `cases of ${event}` : `${unit ?? "units"} ${horizon ? "free of" : "of"} ${event}`;
  const one = outcomeWords(other.declared_outcome).isRisk ? "one case" : `1 ${other.declared_outcome.unit ?? "unit"}`;
  return `how many ${main} ${one} of it is worth`;
}

export function tradeoffWords(model, answer) {
  const line = ({ described, tradeoff, changes_below, changes_above }) => {
    const change = (side, found) =>
      found && ` ${side} ${number(found.tradeoff)}, the advice would be ${armName(model, found.recommended)}.`;
    return el(
      "li",
      {},
      `The trade-off for ${otherName(model, described)} is ${number(tradeoff)}${tradeoff ? "" : ", so it did not move the choice"}.`,
      change("Below", changes_below),
      change("Above", changes_above),
      !changes_below && !changes_above && " No other value would change the advice.",
    );
  };
  const others = othersIn(model, answer);
  return others.length > 0 && [el("h3", {}, "What would change the advice"), el("ul", {}, others.map(line))];
}
