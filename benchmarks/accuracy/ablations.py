"""What each part of the curved fit is worth: the same datasets, with one part left out."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy import surfaces
from benchmarks.accuracy.cells import FIRST_SEED
from benchmarks.accuracy.curved import CURVED, TEMPTING
from benchmarks.running import print_table, replicate
from elearn import ELearner
from elearn.numerics.arrays import Floats

_OFF = 1e-9
# Each part, as a name in `elearn.effects` and what takes its place.
_PARTS = {
    "the index": ("flexible.cross_fit.fit_index", lambda training: np.zeros(training.index)),
    "the kernel": ("constants.KERNEL_ROWS", 0),
    "moving a path's cuts": ("boosted.moves.Moves.neighbours", lambda _, paths, stride: paths),
    "limits on a path's range": ("constants.REACH", 1e9),
    "tempered weights": ("constants.POWERS", (1.0,)),
    "probes of risk and noise": ("auto.screen.risk_probes", lambda *_: []),
    "scatter among folds": ("constants.BETWEEN_FOLDS", _OFF),
    "distance between shapes": ("constants.BETWEEN_SHAPES", _OFF),
    "the allowance": ("constants.ALLOWANCE_CEILING", _OFF),
    "the allowance's trees": ("constants.ALLOWANCE_EVIDENCE", 1e9),
}
_PATIENTS = 1000


def print_ablations(folder: Path, datasets: int, jobs: int) -> None:
    names = [name for name in CURVED | TEMPTING if not name.startswith(("yes/no", "sickness"))]
    names += ["ACIC-like", "IHDP-like"] * (folder / "ihdp").is_dir()

    def measured(part: str | None) -> Floats:
        """(designs, 3): error, coverage and width."""
        each = (replicate(partial(_fit, folder, part, name), datasets, jobs) for name in names)
        return np.array([own.mean(axis=0) for own in each])

    def rows() -> Iterator[list[str]]:
        whole = measured(None)
        for part in (None, *_PARTS):
            found = measured(part) if part else whole
            errors, covered = found[:, 0] / whole[:, 0], found[:, 1]
            yield [
                part or "nothing",
                f"{errors.mean():.2f}",
                f"{errors.max():.2f} ({names[errors.argmax()]})" if errors.max() > 1 else "",
                f"{covered.mean():.3f}",
                f"{covered.min():.2f}",
                f"{np.mean(found[:, 2] / whole[:, 2]):.2f}",
            ]

    print_table(
        f"{len(names)} designs, {datasets} datasets each. Error and width are shares of the first.",
        ["Left out", "Error", "In the worst design", "Covers", "At least", "Width"],
        rows(),
    )


def _fit(folder: Path, part: str | None, name: str, seed: int) -> list[float]:
    if part is not None:
        target, stand_in = _PARTS[part]
        with patch(f"elearn.effects.{target}", stand_in):
            return _fit(folder, None, name, seed)
    if name.endswith("-like"):
        is_acic = name == "ACIC-like"
        draw, own = (surfaces.acic_like, "acic2016") if is_acic else (surfaces.ihdp_like, "ihdp")
        study = draw(folder / own, seed)
        X, truth = study.X_new, np.outer(study.contrast, [-0.5, 0.5])
    else:
        design = (CURVED | TEMPTING)[name]
        study, new = (design.draw(FIRST_SEED + seed, size) for size in (None, _PATIENTS))
        X, truth = new.X, new.effects
    rule = ELearner(effect_scale="absolute", n_jobs=1)
    low, high = rule.fit(study.X, study.y, treatment=study.treatment).effect_intervals(X)
    error = np.sqrt(np.mean((rule.effects(X) - truth) ** 2))
    return [error, np.mean((low <= truth) & (truth <= high)), np.mean(high - low)]
