// What an evaluation on other data found.

import { find, path, withQuery } from "../../api.js";
import { actions, card, el, facts, linkButton } from "../../parts/dom.js";
import { notices, said } from "../../parts/messages.js";
import { outcomeWords, wordsOf } from "../../parts/outcome.js";
import { isDoubted, seriousCodes } from "../../parts/warnings.js";
import { conclusionBadge, interval, whole } from "../../parts/words.js";

const MEASURES = { auc: "Area under the curve", c_index: "C-index" };

export async function evaluationResult({ id, result, dataset_id }) {
  const model = await find(path`models/${result.model_id}`);
  const { level, amount } = model ? wordsOf(model) : outcomeWords({});
  const { calibration, discrimination } = result;
  const form = withQuery(path`models/${result.model_id}/validate`, { from: `evaluations/${id}` });
  const about = { dataset: dataset_id, form };
  const isOff = result.warnings.some((each) => each.code === "miscalibrated");
  return card(
    `On these ${whole(result.n_rows)} rows`,
    notices(result.warnings, about),
    el("p", {}, said(result.verdict, { model, quotesArms: true })),
    facts([
      ["Personalizing helps", conclusionBadge(result.conclusion, isDoubted(result.warnings, await seriousCodes()))],

      ["Gain over the care that was given", amount(result.gain_over_observed)],
      [
        "Expected and observed",
        calibration && `${level(calibration.predicted)} expected, ${level(calibration.observed.estimate)} observed`,
      ],
      ["Calibration slope", calibration?.slope && `${interval(calibration.slope)}; 1 is right`],
      [MEASURES[discrimination?.measure], discrimination && interval(discrimination)],
    ]),
    model &&
      actions(
        linkButton(form, isOff ? "Recalibrate to this population" : "See it beside the others", isOff ? "primary" : ""),
      ),
  );
}
