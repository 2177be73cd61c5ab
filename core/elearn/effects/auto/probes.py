"""Functions of the covariates that linear effects would fail to follow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats, Indices

_CUTS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
_TAILS = (0.5, 0.75, 0.85, 0.92)
_SHORTLIST = 8  # of curves, and of products
_QUANTILE_ROWS = 2000
_FAMILIES = 4  # curves, products, risk and noise share the false alarms equally
_ALIKE = 2  # nested steps overlap so much that they count as half as many


class Probe(NamedTuple):
    """Its p-value is multiplied by `bonferroni_factor`, for all that it was picked from."""

    values: Floats
    bonferroni_factor: float
    finding: str


def general_probes(
    sample: Sample, rows: Indices, pulls: list[Floats], slopes: Floats
) -> Iterator[list[Probe]]:
    """For each of `pulls` (rows, K - 1), the curves and products that follow it best.

    A step shows first as a slope, so curves in the columns with large `slopes` are favoured.
    """
    columns, terms = sample.encoding.rule_columns[1:], sample.encoding.terms
    names = [sample.encoding.covariates[terms[at - 1].covariate].name for at in columns]
    values = sample.design[rows][:, columns]
    ordered = np.sort(values[:: -(-len(rows) // _QUANTILE_ROWS)], axis=0)
    graded = np.flatnonzero(np.count_nonzero(np.diff(ordered, axis=0), axis=0) > 1)
    cuts = ordered[(np.array(_CUTS) * len(ordered)).astype(int)][:, graded]
    numbers, strength = values[:, graded], (slopes[graded] ** 2).sum(axis=1) + 1e-12
    chances = (1 / max(len(graded), 1) + strength / strength.sum()) / 2
    bonferroni_factor = _FAMILIES * (len(cuts) + 1) / _ALIKE / chances

    def curves(form: int, chosen: slice | int = slice(None)) -> Floats:
        """A step at one of the cuts, or past those a bend."""
        own = numbers[:, chosen]
        shaped = own > cuts[form, chosen] if form < len(cuts) else np.sqrt(1 + own**2)
        return np.asarray(shaped - shaped.mean(axis=0))

    by_curve = np.array(
        [[_rough(each, pull) for pull in pulls] for each in map(curves, range(len(cuts) + 1))]
    )
    bounded = np.tanh(values / 3)  # so that a few far values decide nothing
    for at, pull in enumerate(pulls):
        by_pair = sum((bounded.T @ (bounded * each[:, None])) ** 2 for each in pull.T)
        noise = (bounded**2).T @ (bounded**2 * (pull**2).sum(axis=1, keepdims=True))
        n_pairs = len(columns) * (len(columns) - 1) // 2
        yield [
            *(
                Probe(curves(form, one), bonferroni_factor[one], f"curve in {names[graded[one]]!r}")
                for form, one in _strongest(by_curve[:, at])
            ),
            *(
                Probe(
                    bounded[:, one] * bounded[:, other],
                    _FAMILIES * n_pairs,
                    "depend jointly on {!r} and {!r}".format(*sorted([names[one], names[other]])),
                )
                for one, other in _strongest(np.triu(by_pair / (noise + 1e-300), k=1))
            ),
        ]


def particular_probes(problem: EffectProblem, rows: Indices) -> list[Probe]:
    """Effects often differ for the sickest or the fittest, and for those with erratic outcomes."""
    level, variance = problem.arm_means[rows].mean(axis=1), problem.variance[rows]
    families = {}
    if problem.uses_every_covariate:
        bend = (level - level.mean()) ** 2
        families["change with the outcome expected"] = [
            level,
            bend,
            *_tails(level),
            *_tails(-level),
        ]
    else:  # a probe must follow the modifiers alone, as this ratio does
        variance = variance / problem.propensity[rows]
    noise = np.log(variance).mean(axis=1)
    families["differ where the outcome is noisy"] = [noise, *_tails(noise)]
    return [
        Probe(values, _FAMILIES * len(family) / _ALIKE, finding)
        for finding, family in families.items()
        for values in family
        if np.ptp(values) > 1e-9
    ]


def _tails(values: Floats) -> list[Floats]:
    return [1.0 * (values > cut) for cut in np.quantile(values, _TAILS)]


def _rough(probes: Floats, pull: Floats) -> Floats:
    """Each probe's score, near enough to rank them."""
    noise = (probes**2).T @ (pull**2).sum(axis=1)
    return np.asarray(((probes.T @ pull) ** 2).sum(axis=1) / (noise + 1e-300))


def _strongest(scores: Floats) -> list[tuple[int, int]]:
    places = np.argsort(-scores, axis=None, kind="stable")[:_SHORTLIST].tolist()
    return [divmod(at, scores.shape[1]) for at in places if scores.flat[at] > 0]
