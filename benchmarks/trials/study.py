"""Makes the output and the plots of docs/study-trial.md, from GUSTO-I as a CSV file."""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from elearn import ELearner

COVARIATES = ["age", "Killip", "sysbp", "pulse", "pmi", "miloc", "sex"]
PATIENTS = [
    dict(zip(COVARIATES, values, strict=True))
    for values in (
        (45, "I", 135, 70, "no", "Inferior", "male"),
        (62, "I", 120, 80, "no", "Anterior", "male"),
        (78, "II", 105, 95, "yes", "Anterior", "female"),
    )
]


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.trials.study", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--plots", type=Path, default=Path("docs/images"), help="a folder")
    options = parser.parse_args()
    trial = pl.read_csv(options.file, null_values="NA", infer_schema_length=None)
    trial = trial.filter(pl.col("tx") != "SK+tPA")
    X = trial.select(COVARIATES)

    rule = ELearner(direction="minimize", propensity="randomized", reference="SK")
    rule.fit(X, trial["day30"], treatment=trial["tx"])

    print(rule.summary(), end="\n\n")
    for patient in PATIENTS:
        answer = rule.model_.recommend(patient)
        risks = {each["treatment"]: each["expected_outcome"] for each in answer["treatments"]}
        print(patient, answer["confidence"], risks, answer["margin"], sep="\n  ")
    supplied = rule.allocate(X, capacity={"tPA": len(X) // 4}).treatments == "tPA"
    print("\nWith tPA for a quarter:", _who_is_supplied(trial, supplied))
    print(*rule.gain_curve().points, sep="\n")
    _benefit_by_risk(rule, X).savefig(options.plots / "trial-benefit.png", dpi=100)
    _gain_by_supply(rule).savefig(options.plots / "trial-supply.png", dpi=100)


def _who_is_supplied(trial: pl.DataFrame, supplied: np.ndarray) -> pl.DataFrame:
    return (
        trial.with_columns(supplied=supplied)
        .group_by("supplied")
        .agg(pl.col("age").median(), (pl.col("Killip") != "I").mean(), pl.col("day30").mean())
        .sort("supplied")
    )


def _benefit_by_risk(rule: ELearner, X: pl.DataFrame) -> Figure:
    answers = rule.model_.recommend_many(X.gather_every(10).to_dicts())
    risks = [
        {arm["treatment"]: arm["expected_outcome"] for arm in e["treatments"]} for e in answers
    ]
    on_sk, on_tpa = (100 * np.array([each[arm] for each in risks]) for arm in ("SK", "tPA"))
    quarters = [100 * group.arms[0].predicted for group in rule.risk_groups_]
    effects = [group.effects[0] for group in rule.risk_groups_]
    seen, high, low = -100 * np.array([[e.estimate, e.ci_low, e.ci_high] for e in effects]).T

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.scatter(on_sk, on_sk - on_tpa, s=5, alpha=0.4, label="Expected, for every tenth patient")
    label = "Observed by quarter of risk, with 95% interval"
    axes.errorbar(quarters, seen, [seen - low, high - seen], fmt="ko", capsize=3, label=label)
    average = -100 * rule.average_effects_[0].estimate
    axes.axhline(average, color="C1", linestyle="--", label="The trial's average")
    axes.set(xscale="log", xlabel="Risk of death on streptokinase (%)")
    axes.set(ylabel="Deaths that tPA prevents, per 100 treated")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def _gain_by_supply(rule: ELearner) -> Figure:
    points = rule.gain_curve().points
    supply = [100 * each.spend for each in points]
    gains = 1000 * np.array([[e.gain.estimate, e.gain.ci_low, e.gain.ci_high] for e in points]).T

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(supply, gains[1], gains[2], alpha=0.15)
    axes.plot(supply, gains[0], label="By expected benefit, with 95% intervals")
    average = -1000 * rule.average_effects_[0].estimate
    axes.plot([0, 100], [0, average], "--", label="In order of arrival")
    axes.set(xlabel="Patients who can be given tPA (%)")
    axes.set(ylabel="Deaths prevented per 1,000 patients")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    return figure


if __name__ == "__main__":
    main()
