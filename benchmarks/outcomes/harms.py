"""Several outcomes, competing events and late entry, against a known truth."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.outcomes import several
from benchmarks.outcomes.several import HORIZON, BenefitAndHarms
from benchmarks.running import against, mean_and_error, print_table, replicate
from elearn import ELearner, FittedModel
from elearn.model.advice import CONFIDENCES, Advice
from elearn.numerics.arrays import Floats
from elearn.results import Estimate

N_ROWS = 2000
_PATIENTS = several.patients(2000, np.random.default_rng(0))[0]
_POPULATION = several.patients(200_000, np.random.default_rng(1))[0]
_SURVIVAL: dict[str, Any] = {"horizon": HORIZON, "measure": "survival_probability"}
_TIME_RATIO = 2.5


def other_outcomes(design: BenefitAndHarms, *harms: Floats) -> list[dict[str, Any]]:
    return [
        {"name": name, "outcome": values, "direction": "minimize", "tradeoff": tradeoff}
        for name, values, tradeoff in zip(("bleed", "score"), harms, design.tradeoffs, strict=True)
    ]


def print_net(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for correlation in (0.6, -0.6):
            found = replicate(partial(_net, BenefitAndHarms(correlation)), datasets, jobs).T
            regrets = (mean_and_error(100 * each, 2) for each in found[3:])
            yield [f"{correlation:+}", *map(mean_and_error, found[:3]), *regrets]

    header = ["Correlation", "Net margins covered", "Net value covered", "`clear` and wrong"]
    header += ["Regret, points", "Separate models'", "Main outcome alone"]
    print_table(f"Three outcomes, {datasets} datasets of {N_ROWS} rows", header, rows())


def print_causes(datasets: int, jobs: int) -> None:
    found = replicate(_causes, datasets, jobs)
    rows = (
        [name, *map(mean_and_error, found[:, at].T)]
        for at, name in enumerate(("event", *several.CAUSES))
    )
    header = ["Cause", "Patients' effects covered", "Average effects", "Adjusted incidences"]
    print_table(f"Competing events, {datasets} datasets of {N_ROWS} rows", header, rows)


def print_late_entry(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name, has_start in (("With `start`", True), ("Without", False)):
            found = replicate(partial(_late_entry, has_start), datasets, jobs).T
            yield [name, mean_and_error(found[0]), *(f"{each.mean():.2f}" for each in found[1:])]

    header = ["", "Average effect", "Its interval excludes 0", "Rule claims a gain", "Warned"]
    print_table(f"Late entry and no effect, {datasets} datasets", header, rows())


def print_times(repeats: int = 3) -> None:
    def least(learner: ELearner, **data: Any) -> float:
        return min(_seconds(partial(learner.fit, **data)) for _ in range(repeats))

    def rows() -> Iterator[list[str]]:
        for name, n_rows, learner, study, others in _timed_studies():
            one, three = (least(learner, **study, other_outcomes=own) for own in (None, others))
            shared = {"X": study["X"], "treatment": study["treatment"]}
            slowest = max(one, *(least(ELearner(), **shared, y=e["outcome"]) for e in others))
            ratio = against(f"{three / one:.2f}", is_met=three <= _TIME_RATIO * one)
            seconds = (f"{each:.2f}" for each in (one, slowest, three))
            yield [name, f"{n_rows:,}", *seconds, ratio]

    header = ["Outcomes", "Rows", "Main alone", "Slowest alone", "All three", "Three over main"]
    print_table("CPU seconds to train", header, rows())


def _net(design: BenefitAndHarms, seed: int) -> list[float]:
    study, *harms = design.draw(N_ROWS, seed)
    model = ELearner(**_SURVIVAL).fit(**study, other_outcomes=other_outcomes(design, *harms)).model_
    by_hand = alone = ELearner(**_SURVIVAL).fit(**study).effects(_PATIENTS)
    for harm, tradeoff in zip(harms, design.tradeoffs, strict=True):
        own = ELearner(direction="minimize").fit(study["X"], harm, treatment=study["treatment"])
        by_hand = by_hand - tradeoff * own.effects(_PATIENTS)
    advice, truth, rows = _advice(model), design.net(_PATIENTS), np.arange(len(_PATIENTS))
    assert advice.margins is not None
    lead, (_, low, high) = (
        truth[rows, advice.best] - truth[rows, advice.runner_up],
        advice.margins.T,
    )
    everyone = design.net(_POPULATION[:50_000])
    value = everyone[np.arange(len(everyone)), model.best_arms(_POPULATION[:50_000])].mean()
    is_clear = advice.confidence == CONFIDENCES.index("clear")
    choices = (advice.best, by_hand.argmax(axis=1), alone.argmax(axis=1))
    return [
        np.mean((low <= lead) & (lead <= high)),
        _holds(model.document.evaluation.value, value),
        np.mean(is_clear & (advice.best != truth.argmax(axis=1))),
        *(np.mean(truth.max(axis=1) - truth[rows, arms]) for arms in choices),
    ]


def _causes(seed: int) -> list[list[float]]:
    model = ELearner(**_SURVIVAL).fit(**several.competing_study(N_ROWS, seed)).model_
    document, advice = model.document, _advice(model)
    assert advice.weighed is not None
    assert document.survival is not None
    fits = {e.findings.name: (e.advice, e.findings.average_effects) for e in advice.weighed.others}
    each_cause = [(advice, document.findings.average_effects), *map(fits.get, several.CAUSES)]
    risks, overall = several.incidences(_PATIENTS), several.incidences(_POPULATION).mean(axis=1)
    found = []
    for at, (own, averages) in enumerate(each_cause):
        sign = 1 if at else -1  # the main outcome is being free of the event
        effects = sign * (risks[at] - risks[at].mean(axis=1, keepdims=True))
        differences = sign * (overall[at, 1:] - overall[at, 0])
        adjusted = [arm.incidence[at].adjusted_risk for arm in document.survival.arms]
        found.append(
            [
                np.mean((own.low <= effects) & (effects <= own.high)),
                np.mean([*map(_holds, averages, differences)]),
                np.mean([*map(_holds, adjusted, overall[at])]),
            ]
        )
    return found


def _late_entry(has_start: bool, seed: int) -> list[float]:
    study = several.late_entry_study(N_ROWS, seed)
    study["start"] = study["start"] if has_start else None
    learner = ELearner(horizon=HORIZON).fit(**study)
    assert learner.average_effects_ is not None
    [effect] = learner.average_effects_
    return [
        effect.estimate,
        not _holds(effect, 0.0),
        learner.evaluation_.conclusion == "gain",
        any("immortal" in each.code for each in learner.warnings_),
    ]


def _timed_studies() -> Iterator[tuple[str, int, ELearner, dict[str, Any], list[dict[str, Any]]]]:
    design = BenefitAndHarms()
    for n_rows in (2000, 20_000):
        survival, bleed, score = design.draw(n_rows, 0)
        study = {"X": survival["X"], "treatment": survival["treatment"]}
        others, learner = other_outcomes(design, bleed, score), ELearner(**_SURVIVAL)
        yield "Survival, yes/no, numeric", n_rows, learner, survival, others
        others = other_outcomes(design, bleed, 1.0 * (score > 8))
        yield "Three yes/no", n_rows, ELearner(), study | {"y": survival["event"]}, others
        others = other_outcomes(design, score + 9 * bleed, score * (1 - bleed))
        yield "Three numeric", n_rows, ELearner(), study | {"y": score}, others


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _advice(model: FittedModel) -> Advice:
    return model.advise(model.codes(_PATIENTS), np.zeros(len(_PATIENTS), dtype=bool))


def _holds(found: Estimate | Any, true: float) -> bool:
    return bool(found.ci_low <= true <= found.ci_high)
