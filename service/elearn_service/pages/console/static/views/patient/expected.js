// What to expect with each treatment: the outcome and any harms, in a sentence and side by side.

import { badge, el } from "../../parts/dom.js";
import { wordsOf } from "../../parts/outcome.js";
import { hundredPatients } from "../../parts/plots.js";
import { table } from "../../parts/tables.js";
import { armName, better, capitalized, inWords } from "../../parts/words.js";
import { othersIn } from "./others.js";

// The advised arm first, then the allowed ones from the best, then those ruled out.
function ranked(model, { treatments, recommended }) {
  const sign = model.direction === "maximize" ? 1 : -1;
  const isAdvised = (arm) => arm.treatment === recommended;
  return treatments.toSorted(
    (a, b) => isAdvised(b) - isAdvised(a) || a.excluded - b.excluded || sign * (b.effect - a.effect),
  );
}

// Those whose level the model can tell, each with its mean and text for these arms.
function outcomesOf(model, answer, arms) {
  const main = { words: wordsOf(model), direction: model.direction, treatments: answer.treatments };
  return [main, ...othersIn(model, answer)].flatMap(({ words, direction, treatments }) => {
    const means = arms.map((arm) => treatments.find((each) => each.treatment === arm.treatment).expected_outcome);
    return means.includes(null) ? [] : [{ ...words, direction, means, texts: words.levels(means) }];
  });
}

export function expectedSentences(model, answer) {
  const arms = ranked(model, answer);

  function sentence({ subject, texts }, position) {
    const [first, ...rest] = arms.flatMap((arm, at) =>
      arm.excluded ? [] : [`${texts[at]} with ${armName(model, arm.treatment)}`],
    );
    const opening = position ? capitalized(subject) : `For patients like this one, ${subject}`;
    return el("p", { class: "lead" }, `${opening} is ${first}${rest.length ? `, against ${inWords(rest)}` : ""}.`);
  }

  return outcomesOf(model, answer, arms).map(sentence);
}

// It is the model's own ranking that is checked, so costs and trade-offs count.
export function excludedBest(model, { treatments, recommended }) {
  const sign = model.direction === "maximize" ? 1 : -1;
  const worth = (arm) => sign * (arm.net_effect ?? arm.effect) - (model.costs?.[arm.treatment] ?? 0);
  const advised = treatments.find((arm) => arm.treatment === recommended);
  if (advised.effect === null) return false;
  const ahead = treatments
    .filter((arm) => arm.excluded && worth(arm) > worth(advised))
    .map((arm) => armName(model, arm.treatment));
  const verb = ahead.length > 1 ? "are" : "is";
  return (
    ahead.length > 0 &&
    el("p", {}, el("strong", {}, `${capitalized(inWords(ahead))} would rank higher, but ${verb} contraindicated.`))
  );
}

export function expectedTable(model, answer, { marksAdvice }) {
  const arms = ranked(model, answer);
  const outcomes = outcomesOf(model, answer, arms);
  if (!outcomes.length) return false;
  const cells = (arm, at) => [
    [
      armName(model, arm.treatment),
      " ",
      arm.excluded && badge("loss", "Contraindicated"),
      marksAdvice &&
        arm.treatment === answer.recommended &&
        badge(answer.confidence, answer.confidence === "clear" ? "Recommended" : "Best guess"),
    ],
    ...outcomes.map(({ isRisk, means, texts }) => [el("strong", {}, texts[at]), isRisk && hundredPatients(means[at])]),
  ];
  const headings = outcomes.map((each) => `${capitalized(each.subject)}; ${better(each)} is better`);
  return el(
    "div",
    { class: "expected" },
    table(["Treatment", ...headings], arms.map(cells), { isStacked: outcomes.length > 1 }),
    outcomes.some((each) => each.isRisk) &&
      el("p", { class: "caption" }, "Each picture is 100 patients like this one."),
  );
}
