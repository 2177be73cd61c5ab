// What to expect with each treatment: the outcome and any harms, in a sentence and side by side.

import { badge, el } from "../../parts/dom.js";
import { denominatorFor, wordsOf } from "../../parts/outcome.js";
import { hundredPatients } from "../../parts/plots.js";
import { figure, table } from "../../parts/tables.js";
import { armName, better, capitalized, inWords, own } from "../../parts/words.js";
import { othersIn } from "./others.js";

// What the model ranks by: the effect, net of costs and trade-offs.
function worth(model, arm) {
  const sign = model.direction === "maximize" ? 1 : -1;
  return sign * (arm.net_effect ?? arm.effect) - (own(model.costs, arm.treatment) ?? 0);
}

// The advised arm first, then the allowed ones from the best, then those ruled out.
function ranked(model, { treatments, recommended }) {
  const isAdvised = (arm) => arm.treatment === recommended;
  return treatments.toSorted(
    (a, b) => isAdvised(b) - isAdvised(a) || a.excluded - b.excluded || worth(model, b) - worth(model, a),
  );
}

// Those whose level the model can tell, each with its mean and text for these arms. All risks share a denominator.
function outcomesOf(model, answer, arms) {
  const main = { words: wordsOf(model), direction: model.direction, treatments: answer.treatments, isLeading: true };
  const outcomes = [main, ...othersIn(model, answer)].flatMap(({ words, direction, treatments, isLeading }) => {
    const means = arms.map((arm) => treatments.find((each) => each.treatment === arm.treatment).expected_outcome);
    return means.includes(null) ? [] : [{ ...words, direction, means, isLeading }];
  });
  const base = Math.max(
    100,
    ...outcomes.filter((each) => each.isRisk && each.isLeading).map((each) => denominatorFor(each.means)),
  );
  return outcomes.map((each) => ({ ...each, texts: each.levels(each.means, base) }));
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

  return outcomesOf(model, answer, arms)
    .filter((each) => each.isLeading)
    .map(sentence);
}

export function excludedBest(model, { treatments, recommended }) {
  const advised = treatments.find((arm) => arm.treatment === recommended);
  if (advised.effect === null) return false;
  const ahead = treatments.filter((arm) => arm.excluded && worth(model, arm) > worth(model, advised));
  const names = inWords(ahead.map((arm) => armName(model, arm.treatment)));
  return (
    ahead.length > 0 &&
    el(
      "p",
      {},
      el(
        "strong",
        {},
        `The model would put ${names} higher, but ${ahead.length > 1 ? "they are" : "it is"} contraindicated.`,
      ),
    )
  );
}

export function expectedTables(model, answer, { marksAdvice }) {
  const arms = ranked(model, answer);
  const outcomes = outcomesOf(model, answer, arms);
  const [leading, further] = [true, false].map((wanted) => outcomes.filter((each) => each.isLeading === wanted));
  const title = (outcome) => `${capitalized(outcome.subject)}; ${better(outcome)} is better`;
  const cells = (arm, at) => [
    [
      armName(model, arm.treatment),
      " ",
      arm.excluded && badge("loss", "Contraindicated"),
      marksAdvice &&
        arm.treatment === answer.recommended &&
        badge(answer.confidence, answer.confidence === "clear" ? "Recommended" : "Best guess"),
    ],
    ...leading.map(({ isRisk, means, texts }) => [el("strong", {}, texts[at]), isRisk && hundredPatients(means[at])]),
  ];
  const byArm = arms.map((arm) => figure(armName(model, arm.treatment) + (arm.excluded ? " (contraindicated)" : "")));
  return [
    leading.length > 0 &&
      el(
        "div",
        { class: "expected" },
        table(["Treatment", ...leading.map(title)], arms.map(cells), { isStacked: leading.length > 1 }),
      ),
    leading.some((each) => each.isRisk) && el("p", { class: "caption" }, "Each picture is 100 patients like this one."),
    further.length > 0 &&
      el(
        "div",
        { class: "further" },
        table(
          ["Also expected", ...byArm],
          further.map((each) => [title(each), ...each.texts]),
          { isStacked: true },
        ),
      ),
  ];
}
