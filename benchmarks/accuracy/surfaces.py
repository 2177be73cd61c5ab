"""The ACIC 2016 and IHDP benchmarks, and new response surfaces over their covariates."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit

from benchmarks.accuracy.cells import FIRST_SEED
from elearn.numerics.arrays import Floats, Indices
from elearn.simulation import PaperDesign


@dataclass(frozen=True)
class Split:
    """Two arms: four fifths of the rows to learn from, and the true contrast on the rest."""

    X: Floats
    treatment: Indices
    y: Floats
    X_new: Floats
    contrast: Floats

    @classmethod
    def of(cls, X: Floats, treatment: Floats, y: Floats, contrast: Floats) -> "Split":
        order = np.random.default_rng(0).permutation(len(y))
        new, used = order[: len(y) // 5], order[len(y) // 5 :]
        return cls(X[used], treatment[used].astype(np.int64), y[used], X[new], contrast[new])


def acic(folder: Path) -> list[Split]:
    """Every `zymu_*.csv` in the folder."""
    X, splits = _acic_covariates(folder), []
    for path in sorted(folder.glob("zymu_*.csv")):
        z, y0, y1, mu0, mu1 = pl.read_csv(path).select("z", "y0", "y1", "mu0", "mu1").to_numpy().T
        splits.append(Split.of(X, z, np.where(z == 1, y1, y0), mu1 - mu0))
    return splits


def ihdp(folder: Path) -> list[Split]:
    """Every `ihdp_npci_*.csv` in the folder."""
    tables = (np.loadtxt(path, delimiter=",") for path in sorted(folder.glob("ihdp_npci_*.csv")))
    return [
        Split.of(each[:, 5:], each[:, 0], each[:, 1], each[:, 4] - each[:, 3]) for each in tables
    ]


def paper(seed: int) -> Split:
    """The paper's linear effects with both faults, for two arms and 1,600 rows to learn from."""
    design = PaperDesign(
        n_arms=2, misspecified_treatment_free=True, heteroscedastic=True, seed=FIRST_SEED + seed
    )
    drawn = design.draw(2000)
    return Split.of(drawn.X, drawn.treatment, drawn.y, 2 * drawn.effects[:, 1])


def ihdp_like(folder: Path, seed: int) -> Split:
    """A new draw of Hill's surface B: exponential without treatment, and linear with it."""
    table = np.loadtxt(min(folder.glob("ihdp_npci_*.csv")), delimiter=",")
    treated, X, rng = table[:, 0], table[:, 5:], np.random.default_rng([seed, 5])
    slopes = rng.choice(np.arange(5) / 10, X.shape[1], p=[0.6, 0.1, 0.1, 0.1, 0.1])
    untreated = np.exp((X + 0.5) @ slopes)
    contrast = X @ slopes - untreated
    contrast += 4 - contrast[treated == seed % 2].mean()
    return Split.of(X, treated, untreated + treated * contrast + rng.normal(size=len(X)), contrast)


def acic_like(folder: Path, seed: int) -> Split:
    """Sums of random polynomials, steps and their products, some of which also assign the arm."""
    X, rng = _acic_covariates(folder), np.random.default_rng([seed, 6])
    usable = np.flatnonzero(X.std(axis=0) > 0.25)
    odds = np.array([1.0 + 3 * (len(np.unique(X[:, column])) > 5) for column in usable])
    columns = rng.choice(usable, 14, replace=False, p=odds / odds.sum())
    values = np.clip(_standard(X[:, columns]), -3, 3)

    def term() -> Floats:
        chosen = rng.choice(len(columns), rng.choice([1, 2, 3], p=[0.6, 0.3, 0.1]), replace=False)
        product = np.prod([_random_curve(rng)(values[:, at]) for at in chosen], axis=0)
        return np.clip(_standard(product), -6, 6) if product.std() > 0 else term()

    def mix(terms: list[Floats]) -> Floats:
        return _standard(rng.standard_t(5, len(terms)) @ np.array(terms))

    shared = [term() for _ in range(18)]
    untreated = 4 * mix(shared) + seed % 2 * np.exp(0.8 * np.minimum(mix(shared[:3]), 3.5))
    contrast = 3 + rng.uniform(1.5, 4) * mix([*shared[2:6], term(), term()])
    propensity = expit(-0.8 + 1.3 * mix([*shared[:8], term()]))
    if seed % 3 == 0:
        propensity *= (values[:, 0] < 0.3) | (values[:, 1] < 0)
    treated = rng.random(len(X)) < propensity
    y = untreated + treated * contrast + rng.standard_t(10, len(X))
    return Split.of(X, treated, y, contrast)


def _random_curve(rng: np.random.Generator) -> Callable[[Floats], Floats]:
    cut, cubic = rng.uniform(0.15, 0.85), rng.normal(size=4) * [0.15, 0.4, 1, 0.5]
    curves = (
        lambda x: x,
        lambda x: np.polyval(cubic, x),
        lambda x: np.polyval(cubic[1:], x),
        lambda x: 1.0 * (x > np.quantile(x, cut)),
        lambda x: 1.0 * (x <= np.quantile(x, cut)),
        lambda x: np.maximum(x - np.quantile(x, cut), 0),
    )
    return curves[rng.integers(len(curves))]


def _acic_covariates(folder: Path) -> Floats:
    table = pl.read_csv(folder / "x.csv", infer_schema_length=None)
    return table.to_dummies(pl.selectors.string(), drop_first=True).to_numpy().astype(float)


def _standard(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / values.std(axis=0)
