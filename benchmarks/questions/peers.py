"""The test of heterogeneity beside grf's, and NHEFS beside DoubleML."""

import subprocess
from collections.abc import Iterator
from functools import partial
from io import StringIO
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.accuracy.honesty import SCENARIOS
from benchmarks.running import print_table, replicate
from elearn import ELearner
from elearn.data.given import Given
from elearn.methods.fitting import Fitting
from elearn.simulation import PaperDesign

FIRST_SEED = 1000
NHEFS_COVARIATES = ["sex", "race", "age", "smokeintensity", "smokeyrs", "wt71"]
_GRF = """
d <- as.matrix(read.csv(file("stdin"), header = FALSE))
forest <- grf::causal_forest(d[, -(1:2)], d[, 1], d[, 2], num.threads = 1, seed = 1)
test <- grf::test_calibration(forest)
cat(if (nrow(test) > 1) test[2, 4] else 1)
"""


def print_power(datasets: int, rscript: str | None, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for (n_rows, part), scenario in product(((100, 2), (400, 4)), SCENARIOS):
            work = partial(_p_values, scenario, n_rows, rscript)
            found = replicate(work, max(datasets // part, 1), jobs)
            ours, theirs = (found < 0.05).mean(axis=0)
            yield [n_rows, scenario, len(found), f"{ours:.2f}", f"{theirs:.2f}" if rscript else ""]

    header = ["n", "Scenario", "Datasets", "Ours", "grf's `test_calibration`"]
    print_table("Power at 5% in the paper's designs with two arms.", header, rows())


def _p_values(scenario: str, n_rows: int, rscript: str | None, index: int) -> list[float]:
    study = PaperDesign(seed=FIRST_SEED + index, n_arms=2, **SCENARIOS[scenario]).draw(n_rows)
    ours = ELearner().fit(study.X, study.y, treatment=study.treatment).heterogeneity_.p_value
    if rscript is None:
        return [ours, np.nan]
    table = StringIO()
    np.savetxt(table, np.column_stack([study.y, study.treatment, study.X]), delimiter=",")
    command = [rscript, "-e", "; ".join(_GRF.strip().splitlines())]
    return [ours, float(subprocess.check_output(command, input=table.getvalue(), text=True))]


def print_nhefs(file: Path) -> None:
    """DoubleML is given our held-out predictions. For its benchmarks it refits its own models."""
    import doubleml
    from sklearn.linear_model import LinearRegression, LogisticRegression

    table = pl.read_csv(file, infer_schema_length=None).drop_nulls("wt82_71")
    given = {"X": table[NHEFS_COVARIATES], "y": table["wt82_71"], "treatment": table["qsmk"]}
    rule = ELearner(direction="minimize").fit(**given)
    fitting = Fitting.of(rule, Given(**given))
    sample, (nuisances, _) = fitting.sample, fitting.learn()
    X, y, quit = (each.to_numpy()[sample.source_rows] for each in given.values())
    data = doubleml.DoubleMLData.from_arrays((X - X.mean(axis=0)) / X.std(axis=0), y, quit)
    means = sample.center + sample.scale * nuisances.outcome.held_out
    predictions = {"ml_g0": means[:, :1], "ml_g1": means[:, 1:]}
    predictions["ml_m"] = nuisances.propensity.clipped[:, 1:]
    np.random.seed(0)  # DoubleML draws its folds from the global stream
    same, own = (doubleml.DoubleMLIRM(data, LinearRegression(), LogisticRegression()) for _ in "12")
    same.fit(external_predictions={"d": predictions}).sensitivity_analysis(level=0.975)
    own.fit()
    [effect], [found], bounds = rule.average_effects_, rule.sensitivity_, same.sensitivity_params
    rows = [
        ("Average effect", effect.estimate, same.coef[0]),
        ("Its lower end", effect.ci_low, same.confint().iloc[0, 0]),
        ("Its upper end", effect.ci_high, same.confint().iloc[0, 1]),
        ("Robustness value", found.robustness_value, bounds["rv"][0]),
        ("That of the interval", found.robustness_value_ci, bounds["rva"][0]),
    ]
    for each in found.benchmarks:
        refit = own.sensitivity_benchmark([data.x_cols[NHEFS_COVARIATES.index(each.covariate)]])
        rows.append((f"{each.covariate}: outcome", each.outcome_share, refit["cf_y"].item()))
        rows.append((f"{each.covariate}: treatment", each.treatment_share, refit["cf_d"].item()))
    cells = ([name, *(f"{value:.4f}" for value in values)] for name, *values in rows)
    print_table("Quitting smoking and weight gain in NHEFS.", ["", "Ours", "DoubleML"], cells)
