"""Draws the figures of docs/study-observational.md.

pip install causaldata matplotlib
python docs/examples/nhefs.py docs/images
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from causaldata import nhefs

from elearn import ELearner

CATEGORIES = ["sex", "race", "education", "exercise", "active"]
COVARIATES = [*CATEGORIES, "age", "smokeintensity", "smokeyrs", "wt71"]
GREY, BLUE = "#8a8a8a", "#1f5fa8"


def fit(data):
    rule = ELearner(
        direction="minimize",
        reference="continued",
        categorical=CATEGORIES,
        subgroups=["sex", "age"],
        missing_outcomes="adjust",
        random_state=0,
    )
    return rule.fit(data[COVARIATES], data["wt82_71"], treatment=data["arm"])


def draw_overlap(axes, rule):
    [overlap] = [each for each in rule.diagnostics_.overlap if each.treatment == "quit"]
    for counts, label, color in [
        (overlap.histogram_others, "Continued", GREY),
        (overlap.histogram_received, "Quit", BLUE),
    ]:
        edges = np.linspace(0, 1, len(counts) + 1)
        axes.stairs(counts, edges, fill=True, alpha=0.7, color=color, label=label)
    axes.set(title="Overlap", xlabel="Estimated chance of quitting", ylabel="People")
    axes.legend(frameon=False)


def draw_balance(axes, rule):
    balance = sorted(rule.diagnostics_.balance, key=lambda each: each.before)
    terms = [each.term for each in balance]
    axes.plot([each.before for each in balance], terms, "o", color=GREY, label="As observed")
    axes.plot([each.after for each in balance], terms, "D", color=BLUE, label="Weighted")
    axes.axvline(0.1, color=GREY, linestyle="--", linewidth=1)
    axes.set(title="Balance", xlabel="Standardized difference between the arms")
    axes.legend(frameon=False, loc="lower right")


def draw_effects(axes, rule):
    table = rule.average_effects_table()
    names = {"0": "Men", "1": "Women"}
    for at, row in enumerate(table.iter_rows(named=True)):
        axes.plot([row["ci_low"], row["ci_high"]], [at, at], color=BLUE)
        axes.plot(row["estimate"], at, "o", color=BLUE)
    labels = [
        f"{names.get(level, f'Age {level}') if level else 'Everyone'} ({n_rows:,})"
        for level, n_rows in table.select("level", "n_rows").iter_rows()
    ]
    axes.set_yticks(range(len(labels)), labels)
    axes.invert_yaxis()
    axes.axvline(0, color="black", linewidth=1)
    axes.axvline(table["estimate"][0], color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="Weight gained by quitting, in kg, with 95% intervals")


def main(folder):
    data = nhefs.load_pandas().data
    data["arm"] = data["qsmk"].map({0: "continued", 1: "quit"})
    rule = fit(data)
    plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "savefig.dpi": 110})

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    draw_overlap(left, rule)
    draw_balance(right, rule)
    figure.savefig(folder / "nhefs-overlap.png")

    figure, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
    draw_effects(axes, rule)
    figure.savefig(folder / "nhefs-effects.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
