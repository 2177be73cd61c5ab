"""How often the recommended arm is not the best one."""

from collections.abc import Iterator
from functools import partial

from benchmarks.accuracy.cells import FIRST_SEED, OWN_CELLS, PAPER_CELLS, Cell
from benchmarks.accuracy.peers import PEERS, peer_contrasts
from benchmarks.actg import CORRUPTIONS, Trial
from benchmarks.running import against, mean_and_error, print_table, replicate
from elearn import ELearner


def print_misclassification(cells: list[Cell], datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for cell in cells:
            auto, lost, left = replicate(partial(_ours, cell), datasets, jobs).T
            target = ""
            if cell.target is not None:
                target = against(str(cell.target), is_met=auto.mean() <= cell.target)
            yield [
                cell.name,
                target,
                mean_and_error(auto),
                f"{left.mean():.0%}",
                mean_and_error(lost),
            ]

    print_table(
        f"Misclassification, over {datasets} datasets.",
        ["n, p, K, design", "Target", "`auto`", "Left linear", "Lost by leaving"],
        rows(),
    )


def print_econml(datasets: int, jobs: int) -> None:
    print_table(
        f"EconML's misclassification, over {datasets} other datasets.",
        ["n, p, K, design", *PEERS],
        (
            [cell.name, *map(mean_and_error, replicate(partial(_theirs, cell), datasets, jobs).T)]
            for cell in [*PAPER_CELLS, *OWN_CELLS]
        ),
    )


def print_corruptions(trial: Trial, splits: int, jobs: int) -> None:
    values = replicate(
        partial(trial.held_out_values, ELearner(propensity="randomized")), splits, jobs
    )
    changes = values - values[:, :1]
    print_table(
        f"ACTG 175: held-out CD4 change under the rule, over {splits} splits.",
        ["Corrupted", "Value", "Change from clean", "Target"],
        (
            [
                name,
                mean_and_error(value, 1),
                mean_and_error(change, 1),
                against("within 3", is_met=abs(change.mean()) <= 3),
            ]
            for name, value, change in zip(CORRUPTIONS, values.T, changes.T, strict=True)
        ),
    )
    whole = ELearner(propensity="randomized").fit(trial.X, trial.change, treatment=trial.arm)
    print(f"\nOn all of its rows: {whole.evaluation_.verdict}")


def _ours(cell: Cell, seed: int) -> tuple[float, float, bool]:
    """The misclassification, what leaving the linear shape added to it, and whether it left."""
    study, test = cell.draw(FIRST_SEED + seed)
    rule = ELearner().fit(study.X, study.y, treatment=study.treatment)
    wrong = test.misclassification(rule.predict(test.X))
    if rule.shape_.kind == "linear":
        return wrong, 0.0, False
    linear = ELearner(basis="linear").fit(study.X, study.y, treatment=study.treatment)
    return wrong, wrong - test.misclassification(linear.predict(test.X)), True


def _theirs(cell: Cell, seed: int) -> list[float]:
    study, test = cell.draw(seed)
    answers = (peer_contrasts(name, study, test.X)[0] for name in PEERS)
    return [test.misclassification(contrasts.argmax(axis=1)) for contrasts in answers]
