"""Public trials with competing events, harms or start-stop rows, beside their known answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.outcomes.public import BYAR, BYAR_RISKS, CGD, CGD_DAYS, CGD_RATE_RATIO, HEART
from benchmarks.running import print_table
from benchmarks.trials.datasets import ist, public_table
from elearn import ELearner

# Within 14 days, in percent: with heparin, and without.
_IST_RISKS = {"ISC14": (1.77, 2.29), "H14": (1.23, 0.42), "TRAN14": (1.33, 0.38)}
Row = tuple[str, float, float, float]  # what it is, our figure, the known one and its error


def print_known_answers() -> None:
    rows = (
        [name, f"{ours:.4g}", f"{known:.4g}", f"{(ours - known) / error:+.2f}"]
        for name, ours, known, error in (*_byar(), *_ist(), *_cgd())
    )
    print_table("Public trials", ["", "Ours", "Known", "Standard errors apart"], rows)
    heart = _fit("heart.csv", HEART, landmark=30)
    print(f"\nStanford heart transplants, from a landmark at 30 days: {heart.evaluation_.verdict}")


def _fit(file: str, job: dict[str, Any], **options: Any) -> ELearner:
    table, survival = public_table(file), job["survival"]
    status = table[survival["status"]].astype(str)
    known = {"event": status.isin(survival["event"])}
    if "competing" in survival:
        known["competing"] = np.where(status.isin(survival["competing"]), status, None)
    else:
        known |= {"start": table[survival["start"]], "patient_id": table[job["patient_id"]]}
    options = {"horizon": survival["horizon"], "measure": survival.get("measure")} | options
    learner = ELearner(propensity=job.get("propensity", {}).get("kind"), **options)
    X, time, arm = (table[job[role]] for role in ("covariates", "outcome", "treatment"))
    return learner.fit(X, time.to_numpy(float), treatment=arm.to_numpy(str), **known)


def _byar() -> Iterator[Row]:
    survival = _fit("prostate.rda", BYAR).survival_
    for arm in survival.arms if survival else ():
        cancer, error, others, own_error = BYAR_RISKS[arm.treatment]
        assert arm.competing_risk is not None
        name = f"Byar, {arm.treatment}"
        yield f"{name}: prostate cancer", arm.incidence[0].risk.estimate, cancer, error
        yield f"{name}: other deaths", arm.competing_risk.estimate, others, own_error


def _ist() -> Iterator[Row]:
    table = public_table("IST.rda")
    arm = np.where(table.RXHEP == "N", "none", "heparin")
    stroke, *harms = (table[name].astype(float) for name in _IST_RISKS)
    others = [{"outcome": each, "direction": "minimize", "tradeoff": 1} for each in harms]
    learner = ELearner(direction="minimize", propensity="randomized")
    learner.fit(table[ist().X.columns], stroke, treatment=arm, other_outcomes=others)
    first, second = (each.arms for each in learner.model_.document.others)
    found = [e.main for e in first], [e.other for e in first], [e.other for e in second]
    for (name, risks), ours in zip(_IST_RISKS.items(), found, strict=True):
        for label, known, own in zip(learner.treatments_, risks, ours, strict=True):
            error = (known * (100 - known) / (arm == label).sum()) ** 0.5
            yield f"IST, {label}: {name}, adjusted %", 100 * own.estimate, known, error


def _cgd() -> Iterator[Row]:
    for arm in _fit("cgd.csv", CGD).evaluation_.arms:
        yield f"CGD, {arm.treatment}: days, adjusted", arm.value.estimate, *CGD_DAYS[arm.treatment]
    [effect] = _fit("cgd.csv", CGD, outcome_type="count", horizon=None).average_effects_ or ()
    assert effect.mean_ratio is not None
    ratio = effect.mean_ratio
    error = ratio.estimate * np.log(ratio.ci_high / ratio.ci_low) / 3.92
    yield "CGD: rate ratio, adjusted", ratio.estimate, CGD_RATE_RATIO, error
