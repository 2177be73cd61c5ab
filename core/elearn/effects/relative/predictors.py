"""One patient's linear predictors and means on a relative scale, with their errors."""

from typing import NamedTuple, Self

import numpy as np

from elearn.effects.relative.link import InverseLink, Packed, mean_and_slope
from elearn.effects.relative.terms import N_SHARED, EffectTerms, Features, expand
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

_NUDGE = 1e-4  # of the baseline, for a derivative

PREDICTOR, MEAN, SLOPE = range(3)


class Predictors(NamedTuple):
    """The fields from `features` on are workspace, and hold the patient who was last scored."""

    expansion: tuple[Indices, Floats, Indices]  # as `expand` takes them
    modifiers: Indices
    risk_terms: Floats  # (3, knots): the knots, and the two functions of the baseline
    link: Packed
    baseline: Floats  # (features,)
    baseline_errors: Floats  # (features, errors)
    ratios: Floats  # (terms, K)
    ratio_errors: Floats  # (terms, K, errors)
    features: Floats  # (1, features)
    terms: Floats
    scored: Floats  # (3, K): by PREDICTOR, MEAN and SLOPE
    errors: Floats  # (K, errors): how each independent error moves each mean
    of_baseline: Floats  # (errors,): how each moves the baseline

    @classmethod
    def of(
        cls, features: Features, terms: EffectTerms, link: InverseLink, main: Floats, by_arm: Floats
    ) -> Self:
        """The last axes of `main` (features, ...) and `by_arm` (terms, K, ...) go on to errors."""
        risk, n_errors = terms.risk_terms, main.shape[1] - 1
        return cls(
            features.packed,
            terms.modifiers,
            np.array([risk.knots, risk.risk, risk.difference]),
            link.packed(),
            main[:, 0].copy(),
            main[:, 1:].copy(),
            by_arm[:, :, 0].copy(),
            by_arm[:, :, 1:].copy(),
            features=np.empty((1, features.size)),
            terms=np.empty(terms.size),
            scored=np.empty((3, by_arm.shape[1])),
            errors=np.empty((by_arm.shape[1], n_errors)),
            of_baseline=np.empty(n_errors),
        )

    def with_own_workspace(self) -> Self:
        names = self._fields[self._fields.index("features") :]
        return self._replace(**{name: getattr(self, name).copy() for name in names})

    def of_average_patient(self) -> tuple[float, Floats, Floats]:
        """The baseline, terms and `scored` of one whose features are all at their centres."""
        own = self.with_own_workspace()
        own.features[:] = np.eye(1, len(self.baseline))
        return score(own, np.empty((0, 0)), -1), own.terms, own.scored


@compiled
def score(own: Predictors, design: Floats, row: int) -> float:
    """Fills `features`, `terms` and `scored`, and gives the baseline. Row -1 keeps `features`."""
    features, terms, scored = own.features, own.terms, own.scored
    if row >= 0:
        expand(design[row : row + 1], own.expansion, features)
    baseline = 0.0
    for at in range(len(own.baseline)):
        baseline += features[0, at] * own.baseline[at]
    terms[0] = 1.0
    for at in range(1, N_SHARED):
        terms[at] = _interpolated(own.risk_terms, at, baseline)
    for at in range(len(own.modifiers)):
        terms[N_SHARED + at] = features[0, own.modifiers[at]]
    for arm in range(scored.shape[1]):
        log_ratio = 0.0
        for at in range(len(terms)):
            log_ratio += terms[at] * own.ratios[at, arm]
        scored[PREDICTOR, arm] = predictor = baseline + log_ratio
        scored[MEAN, arm], scored[SLOPE, arm] = mean_and_slope(own.link, predictor, arm)
    return baseline


@compiled
def fill_errors(own: Predictors, baseline: float) -> None:
    """After `score`, by the delta method."""
    terms, errors, of_baseline = own.terms, own.errors, own.of_baseline
    _fill_product(own.features[0], own.baseline_errors, of_baseline)
    _fill_product(
        terms, own.ratio_errors.reshape(len(terms), errors.size), errors.reshape(errors.size)
    )
    for arm in range(len(errors)):
        moved = 0.0
        for at in range(1, N_SHARED):
            nudged = _interpolated(own.risk_terms, at, baseline + _NUDGE) - terms[at]
            moved += nudged * own.ratios[at, arm]
        with_risk, slope = 1 + moved / _NUDGE, own.scored[SLOPE, arm]
        for at in range(len(of_baseline)):
            errors[arm, at] = slope * (with_risk * of_baseline[at] + errors[arm, at])


@compiled
def add_errors(own: Predictors, design: Floats, means: Floats, errors: Floats) -> None:
    """Adds every row's means (K,) and errors (K, errors)."""
    for row in range(len(design)):
        fill_errors(own, score(own, design, row))
        for arm in range(len(means)):
            means[arm] += own.scored[MEAN, arm]
            for at in range(errors.shape[1]):
                errors[arm, at] += own.errors[arm, at]


@compiled
def _fill_product(vector: Floats, matrix: Floats, product: Floats) -> None:
    for column in range(len(product)):
        product[column] = 0.0
    for inner in range(len(vector)):
        value = vector[inner]
        for column in range(len(product)):
            product[column] += value * matrix[inner, column]


@compiled
def _interpolated(table: Floats, line: int, value: float) -> float:
    """As `np.interp(value, table[0], table[line])`."""
    left, last = 0, table.shape[1] - 1
    while left < last and table[0, left + 1] <= value:
        left += 1
    if left == last or value <= table[0, 0]:
        return float(table[line, left])
    slope = (table[line, left + 1] - table[line, left]) / (table[0, left + 1] - table[0, left])
    return float(table[line, left] + slope * (value - table[0, left]))
