"""The studies' results, as tables and plots."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.actg import CORRUPTIONS
from benchmarks.paper import studies
from benchmarks.paper.studies import Setting, Study
from benchmarks.running import against, mean_and_error, print_table
from elearn.numerics.arrays import Floats

# One method's results in one setting, over the replications.
Results = Callable[[object, str], Floats]

_EXPONENTIAL = Setting(misspecified=False, shape="exponential", basis="cubic")
# The supplement does not say for which of its two variances it quotes these.
_CUBIC_FIGURES = {"E": 0.117, "Q": 0.266, "D": 0.28, "RD": 0.216}
_PUBLISHED = {
    "1600, 100, 3, both faults": (
        Setting(p=100),
        {"E": 0.248, "E, oracle": 0.167, "Q": 0.562, "D": 0.429, "RD": 0.433},
    ),
    "1600, 10, 7, both faults": (
        Setting(k=7),
        {"E": 0.424, "E, oracle": 0.299, "Q": 0.811, "D": 0.648, "RD": 0.645},
    ),
    "1600, 10, 3, exponential": (_EXPONENTIAL._replace(heteroscedastic=False), _CUBIC_FIGURES),
    "1600, 10, 3, exponential, heteroscedastic": (_EXPONENTIAL, _CUBIC_FIGURES),
}
_AUTHORS_CODE = {
    "1600, 100, 3, both faults": (Setting(p=100), 0.260),
    "1600, 10, 7, both faults": (Setting(k=7), 0.435),
    "1600, 10, 3, both faults": (Setting(), 0.133),
    "400, 10, 3, both faults": (Setting(n=400), 0.317),
    "100, 10, 2, both faults": (studies.SMALL_TRIAL, 0.338),
    "400, 10, 3, neither": (studies.CLEAN_TRIAL, 0.116),
}


def print_tables(results: Results) -> None:
    print_table(
        "Against the paper",
        ["n, p, K, design", "Method", "Paper", "Ours"],
        (
            [name, method, figure, mean_and_error(results(setting, method))]
            for name, (setting, figures) in _PUBLISHED.items()
            for method, figure in figures.items()
        ),
    )
    optimal = mean_and_error(studies.optimal_values(1000))
    print(f"\nThe best rule's value at K = 2: 0.788 in the paper, {optimal} here.")
    rows = []
    for name, (setting, figure) in _AUTHORS_CODE.items():
        ours = results(setting, "E")
        target = against(f"{figure + 0.05:.3f}", is_met=ours.mean() <= figure + 0.05)
        rows.append([name, f"{figure:.3f}", mean_and_error(ours), target])
    print_table("Against the authors' code", ["n, p, K, design", "Theirs", "Ours", "Target"], rows)
    for study in studies.STUDIES:
        _print_grid(study.title, study.settings, study.methods, results, 3)
    if len(results("clean", "E")):
        corruptions = {name: name for name in CORRUPTIONS}
        _print_grid("ACTG 175", corruptions, studies.WITHOUT_ORACLE, results, 1)


def _print_grid(
    title: str, settings: dict, methods: tuple[str, ...], results: Results, decimals: int
) -> None:
    rows = (
        [name, *(mean_and_error(results(setting, each), decimals) for each in methods)]
        for name, setting in settings.items()
    )
    print_table(title, ["", *methods], rows)


def save_plots(results: Results, folder: Path) -> None:
    trends = Figure(figsize=(10, 7), layout="constrained")
    varied = (studies.BY_ROWS, studies.BY_COVARIATES, studies.BY_ARMS, studies.VARIANCE_MODELS)
    for axes, study in zip(trends.subplots(2, 2).flat, varied, strict=True):
        _draw_trend(axes, study, results)
    trends.savefig(folder / "paper-trends.png", dpi=90)
    for name, study, height in (
        ("scenarios", studies.SCENARIOS, 7),
        ("nonlinear", studies.NONLINEAR, 4),
    ):
        figure = Figure(figsize=(11, height), layout="constrained")
        panels = figure.subplots(2, 4, sharex=True, sharey=True).flat
        for axes, (title, setting) in zip(panels, study.settings.items(), strict=True):
            means, reaches = _summaries([results(setting, each) for each in study.methods])
            axes.errorbar(
                means[::-1], study.methods[::-1], xerr=reaches[::-1], fmt="o", markersize=4
            )
            axes.set_title(title.replace(", ", ",\n", 1), fontsize=9)
            axes.margins(y=0.1)
            axes.grid(alpha=0.3)
        figure.supxlabel(f"Misclassification. {study.title}", fontsize=10)
        figure.savefig(folder / f"paper-{name}.png", dpi=90)


def _draw_trend(axes: Axes, study: Study, results: Results) -> None:
    published = dict(_PUBLISHED.values())
    for method in study.methods:
        means, reaches = _summaries([results(each, method) for each in study.settings.values()])
        bars = axes.errorbar(
            list(study.settings), means, reaches, marker="o", markersize=4, label=method
        )
        for name, setting in study.settings.items():
            if figure := published.get(setting, {}).get(method):
                axes.plot(name, figure, "x", color=bars[0].get_color(), markersize=9)
    axes.set(xlabel=study.title, ylabel="Misclassification", ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, ncols=2)


def _summaries(samples: list[Floats]) -> tuple[Floats, Floats]:
    """Means, and two standard errors."""
    table = np.array(samples)
    return table.mean(axis=1), 2 * table.std(axis=1, ddof=1) / np.sqrt(table.shape[1])
