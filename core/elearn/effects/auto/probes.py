"""Functions of the covariates that linear effects would fail to follow."""

from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.effects import constants
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.score_test import screen, screen_products, strongest

_SHORTLIST = 8  # of curves, and of products
_QUANTILE_ROWS = 2000
_FAMILIES = 4  # curves, products, risk and noise share the false alarms equally


class Probe(NamedTuple):
    """Its p-value is multiplied by `bonferroni_factor`, for all that it was picked from."""

    values: Floats
    bonferroni_factor: float
    finding: str


class GeneralProbes:
    """Steps and bends in each of the rule's terms, and the products of two.

    A step shows first as a slope, so terms with large `coefficients` get more of the false alarms.
    """

    def __init__(self, sample: Sample, rows: Indices, coefficients: Floats) -> None:
        columns, encoding = sample.encoding.rule_columns[1:], sample.encoding
        self._names = [encoding.covariates[encoding.terms[at - 1].covariate].name for at in columns]
        self._values = sample.design[np.ix_(rows, columns)]
        ordered = np.sort(self._values[:: -(-len(rows) // _QUANTILE_ROWS)], axis=0)
        self._cuts = ordered[(np.array(constants.PROBE_CUTS) * len(ordered)).astype(int)]
        self._graded = np.flatnonzero(np.count_nonzero(np.diff(ordered, axis=0), axis=0) > 1)
        strength = (coefficients[1 + self._graded] ** 2).sum(axis=1) + 1e-12
        shares = (1 / max(len(strength), 1) + strength / strength.sum()) / 2
        self._factors = _FAMILIES * (len(constants.PROBE_CUTS) + 1) / constants.ALIKE / shares

    def shortlist(self, score_contribution: Floats) -> list[Probe]:
        """The curves and the products that follow it best."""
        graded, names, probes = self._graded, self._names, []
        forms = range(len(constants.PROBE_CUTS) + 1)
        by_curve = [screen(self._curves(form, graded), score_contribution) for form in forms]
        for form, at in strongest(np.array(by_curve), _SHORTLIST):
            finding = f"curve in {names[graded[at]]!r}"
            probes.append(Probe(self._curves(form, graded[at]), self._factors[at], finding))
        bounded = np.tanh(self._values / 3)  # so that a few far values decide nothing
        factor = _FAMILIES * len(names) * (len(names) - 1) / 2
        for pair in strongest(screen_products(bounded, score_contribution), _SHORTLIST):
            finding = "depend jointly on {!r} and {!r}".format(*sorted(names[at] for at in pair))
            probes.append(Probe(bounded[:, pair].prod(axis=1), factor, finding))
        return probes

    def _curves(self, form: int, chosen: Indices) -> Floats:
        """A step at one of the cuts, or past those a bend."""
        own = self._values[:, chosen]
        shaped = (
            own > self._cuts[form, chosen]
            if form < len(constants.PROBE_CUTS)
            else np.sqrt(1 + own**2)
        )
        return np.asarray(shaped - shaped.mean(axis=0))


def risk_probes(problem: EffectProblem, rows: Indices) -> list[Probe]:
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
        Probe(values, _FAMILIES * len(family) / constants.ALIKE, finding)
        for finding, family in families.items()
        for values in family
        if np.ptp(values) > 1e-9
    ]


def _tails(values: Floats) -> list[Floats]:
    return [1.0 * (values > cut) for cut in np.quantile(values, constants.PROBE_TAILS)]
