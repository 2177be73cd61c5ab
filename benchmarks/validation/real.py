"""AUTOC beside grf's, and the International Stroke Trial from one country to another."""

import subprocess
from io import StringIO
from time import process_time
from typing import Any

import numpy as np

from benchmarks.running import print_table
from benchmarks.trials.datasets import ist, ist_patients
from elearn import ELearner, evaluate, recalibrate, warm_up
from elearn.data.given import Given
from elearn.evaluation.benefit_ranking import autoc
from elearn.methods.fitting import Fitting

_GRF = """
d <- read.csv(file("stdin"), header = FALSE)
set.seed(1)
found <- grf::rank_average_treatment_effect.fit(d[, 1], d[, 2], R = 1000)
cat(found$estimate, found$std.err)
"""


def print_autoc(rscript: str) -> None:
    rng, rows = np.random.default_rng(0), []
    x, arm = rng.normal(size=2000), np.arange(2000) % 2
    scores = x + 3 * rng.standard_t(5, size=2000)
    sample = Fitting.of(ELearner(), Given(x[:, None], scores, treatment=arm)).sample
    for name, priority in {"Continuous": x, "Tied": x.round(), "Noise": rng.random(2000)}.items():
        ours, table = autoc(sample, scores, priority, np.arange(2000)), StringIO()
        np.savetxt(table, np.column_stack([scores, priority]), delimiter=",")
        command = [rscript, "-e", "; ".join(_GRF.strip().splitlines())]
        theirs = subprocess.check_output(command, input=table.getvalue(), text=True).split()
        figures = (ours.estimate, (ours.ci_high - ours.estimate) / 1.96, *map(float, theirs))
        rows.append([name, *(f"{each:.5f}" for each in figures)])
    header = ["Priorities", "Ours", "Its standard error", "grf", "Its standard error"]
    print_table("AUTOC of the same 2,000 scores.", header, rows)


def print_ist() -> None:
    trial, patients = ist(), ist_patients()
    is_british = (patients.COUNTRY == "UK").to_numpy()
    is_first = np.random.default_rng(0).random(len(patients)) < 0.5

    def part(rows: np.ndarray) -> dict[str, Any]:
        return {"X": trial.X[rows], "y": trial.y[rows], "treatment": trial.treatment[rows]}

    warm_up(every_shape=True)
    abroad = ELearner(**trial.options).fit(**part(~is_british))
    updated = recalibrate(abroad, **part(is_british & is_first))
    rows = []
    for name, model in {"As trained": abroad, "Recalibrated on the other half": updated}.items():
        found = evaluate(model, **part(is_british & ~is_first))
        level, codes = found.calibration, {each.code for each in found.warnings}
        figures = (level.predicted, level.observed.estimate, level.slope.estimate)
        rows.append([name, *(f"{each:.3f}" for each in figures), "miscalibrated" in codes])
    header = ["Model", "Predicted", "Observed", "Slope", "`miscalibrated`"]
    print_table("Trained outside the UK, and evaluated on half of its patients.", header, rows)

    def seconds(site: Any) -> str:
        start = process_time()
        ELearner(**trial.options, n_jobs=1).fit(**part(np.ones_like(is_first)), site=site)
        return f"{process_time() - start:.1f}"

    sites = {"None": None, "36 countries": patients.COUNTRY, "466 hospitals": patients.HOSPNUM}
    times = ([name, seconds(site)] for name, site in sites.items())
    print_table("Training on the whole trial.", ["`site`", "CPU seconds"], times)
