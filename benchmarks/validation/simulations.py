"""Coverage at a new site and in cluster trials, and false alarms of miscalibration."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from scipy.stats import norm

from benchmarks.running import print_table, replicate
from elearn import ELearner, evaluate
from elearn.numerics.estimates import Estimate

_NEW_SITES = 2000
# Sites, patients at a typical one, the standard deviation of their effects, and the mean slope.
_SITES = [(6, 200, 0.3, 0.5), (16, 80, 0.15, 0.5), (16, 80, 0.4, 0.0), (100, 15, 0.3, 0.5)]
# Clusters, patients in a typical one, and the outcome.
_CLUSTERS = [(12, 40, "numeric"), (12, 40, "binary"), (24, 30, "binary"), (60, 15, "numeric")]
# The outcome, and the rows that train the model and that evaluate it.
_CALIBRATED = [("binary", 1000, 3000), ("numeric", 500, 500), ("survival", 600, 600)]


def _covers(found: Estimate, truth: Any) -> float:
    return float(np.mean((found.ci_low <= truth) & (truth <= found.ci_high)))


def _uneven(rng: np.random.Generator, count: int, typical: int) -> np.ndarray:
    """Each row's site or cluster."""
    return np.arange(count).repeat(np.maximum(rng.gamma(3, typical / 3, count), 4).astype(int))


def print_sites(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for design in _SITES:
            found = replicate(partial(_new_site, *design), datasets, jobs)
            yield [*design, *(f"{each:.3f}" for each in found.mean(axis=0))]

    header = ["Sites", "Size", "SD of effects", "Modifier", "Effect covered", "Gain covered"]
    print_table(f"Prediction intervals for a new site, {datasets} datasets.", header, rows())


def _new_site(n_sites: int, size: int, between: float, slope: float, seed: int) -> list[float]:
    """Sites that treat more also do better. Their effects and their patients differ."""
    rng = np.random.default_rng(seed)
    site, (quality, own, older) = _uneven(rng, n_sites, size), rng.normal(size=(3, n_sites))
    X = rng.normal(size=(len(site), 3))
    X[:, 0] += 0.3 * older[site]
    arm = 1 * (rng.random(len(site)) < expit(0.5 * quality[site] + 0.4 * X[:, 1]))
    effect = 0.2 + between * own[site] + slope * X[:, 0]
    y = 0.5 * quality[site] + X[:, 1] + arm * effect + rng.normal(size=len(site))
    rule = ELearner(n_jobs=1).fit(X, y, treatment=arm, site=site)
    new, shift = between * rng.normal(size=(_NEW_SITES, 1)), 0.3 * rng.normal(size=(_NEW_SITES, 1))
    patients = rng.normal(size=(200, 3))
    patients[:, 0] = norm.ppf((np.arange(200) + 0.5) / 200)
    at_sites = np.tile(patients, (_NEW_SITES // 10, 1))
    at_sites[:, 0] += shift[::10].repeat(200)
    switched = rule.predict(at_sites).reshape(-1, 200) - int(rule.evaluation_.best_fixed_treatment)
    gains = (switched * (0.2 + new[::10] + slope * (patients[:, 0] + shift[::10]))).mean(axis=1)
    [pooled] = rule.sites_.average_effects
    return [
        _covers(pooled.prediction_interval, 0.2 + new + slope * shift),
        _covers(rule.sites_.prediction_interval, gains),
    ]


def print_clusters(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for design in _CLUSTERS:
            found = replicate(partial(_cluster_trial, *design), 2 * datasets, jobs)
            yield [*design, *(f"{each:.3f}" for each in found.mean(axis=0))]

    header = ["Clusters", "Size", "Outcome", "Average effect covered", "False heterogeneity"]
    print_table(f"Cluster trials without an effect, {2 * datasets} datasets.", header, rows())


def _cluster_trial(n_clusters: int, size: int, kind: str, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    cluster, (shared, wealth) = _uneven(rng, n_clusters, size), rng.normal(size=(2, n_clusters))
    X = np.column_stack([rng.normal(size=(len(cluster), 2)), wealth[cluster]])
    level = 0.6 * shared[cluster] + 0.7 * X[:, 0] + 0.3 * X[:, 2]
    y = level + rng.normal(size=len(level))
    rule = ELearner(propensity="randomized", n_jobs=1)
    rule.fit(X, y > 0.5 if kind == "binary" else y, treatment=cluster % 2, cluster=cluster)
    return [_covers(rule.average_effects_[0], 0.0), rule.heterogeneity_.p_value < 0.05]


def print_false_alarms(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for design in _CALIBRATED:
            yield [*design, f"{replicate(partial(_alarm, *design), datasets, jobs).mean():.3f}"]

    header = ["Outcome", "Trained on", "Evaluated on", "`miscalibrated`"]
    print_table(f"Models evaluated on their own population, {datasets} datasets.", header, rows())


def _alarm(kind: str, n_trained: int, n_evaluated: int, seed: int) -> bool:
    rng = np.random.default_rng(seed)

    def study(n_rows: int) -> dict[str, Any]:
        X, arm = rng.normal(size=(n_rows, 5)), rng.integers(2, size=n_rows)
        level, given = X[:, 0] - 0.5 * X[:, 1] - 0.4 * arm, {"X": X, "treatment": arm}
        if kind == "survival":
            time, left = rng.exponential(np.exp(-level)), rng.exponential(3.0, n_rows)
            return given | {"y": np.minimum(time, left), "event": time < left}
        if kind == "binary":
            return given | {"y": rng.random(n_rows) < expit(level - 1.5)}
        return given | {"y": level + rng.normal(size=n_rows)}

    horizon = 1.0 if kind == "survival" else None
    rule = ELearner(propensity="randomized", horizon=horizon, n_jobs=1).fit(**study(n_trained))
    found = evaluate(rule, **study(n_evaluated), propensity="randomized")
    return any(each.code == "miscalibrated" for each in found.warnings)
