"""The generalized linear model on a sample's rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from elearn.data.sample import Sample
from elearn.effects.relative import priors
from elearn.effects.relative.sampler import Normal, Prior, posterior
from elearn.effects.relative.terms import EffectTerms, Features
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact

Rows = slice | Indices

# A sweep's time grows with the cube of the coefficients, so a model with more takes fewer.
_WIDE = 130
_FEWEST_SWEEPS = 0.125  # as a share of those asked for


@dataclass(frozen=True)
class Model:
    """Its coefficients are the baseline's, then the log ratios' (effect terms, K - 1), flattened.

    With `propensity` (n, K - 1), coded and centred, the baseline also has that and its products
    with the linear modifiers. The score equations then include E-Learning's, whose instrument is
    the arm less its propensity, so a right propensity makes up for a wrong baseline.
    """

    sample: Sample
    features: Features
    effect_terms: EffectTerms
    effect_priors: Sequence[Prior] = ()  # one for each effect term, if it is to be fitted
    propensity: Floats | None = None

    @cached_property
    def n_baseline(self) -> int:
        return len(self._baseline_priors)

    @property
    def size(self) -> int:
        return self.n_baseline + self.effect_terms.size * (self.sample.n_arms - 1)

    @property
    def constants(self) -> slice:
        """Where the coefficients hold the average patient's log ratios."""
        return slice(self.n_baseline, self.n_baseline + self.sample.n_arms - 1)

    def log_ratios(self, coefficients: Floats) -> Floats:
        """(effect terms, K - 1)."""
        return coefficients[self.n_baseline :].reshape(self.effect_terms.size, -1)

    def terms(self, rows: Rows, coefficients: Floats) -> tuple[Floats, Floats]:
        """The baseline's columns and the effect terms, which follow the baseline's coefficients."""
        columns = self.features(self.sample.design[rows])
        if self.propensity is not None:
            balancing = interact(columns[:, [0, *self._lines]], self.propensity[rows])
            columns = np.hstack([columns, balancing])
        return columns, self.effect_terms(columns, columns @ coefficients[: self.n_baseline])

    def predictors(self, rows: Rows, coefficients: Floats) -> Floats:
        """(rows, K)."""
        columns, terms = self.terms(rows, coefficients)
        by_arm = terms @ self.log_ratios(coefficients) @ self.sample.coding.T
        return np.asarray((columns @ coefficients[: self.n_baseline])[:, None] + by_arm)

    def regressors(self, rows: Rows, coefficients: Floats, arm: Indices) -> Floats:
        """(rows, size): what the coefficients multiply under these arms."""
        columns, terms = self.terms(rows, coefficients)
        return np.hstack([columns, interact(terms, self.sample.coding[arm])])

    def posterior(self, information: Floats, score: Floats, sweeps: int) -> Normal:
        """Each arm's contrast with the others has its own prior, so one arm alone may differ."""
        contrasts = priors.contrasts(self.sample.coding)
        parts = block_diag(np.eye(self.n_baseline), *[contrasts] * self.effect_terms.size)
        by_contrast = [each for each in self.effect_priors for _ in contrasts.T]
        sweeps = round(sweeps * max(min(_WIDE / parts.shape[1], 1) ** 2, _FEWEST_SWEEPS))
        return posterior(information, score, self._baseline_priors + by_contrast, sweeps, parts)

    @cached_property
    def _lines(self) -> Indices:
        return self.features.modifiers[self.features.modifiers < self.features.width]

    @cached_property
    def _baseline_priors(self) -> list[Prior]:
        features, n_codes = self.features, (self.sample.n_arms - 1) * (self.propensity is not None)
        return [
            priors.INTERCEPT,
            *[priors.RISK_FACTOR] * (features.width - 1),
            *[priors.BEND] * len(features.curves),
            *[priors.PRODUCT] * len(features.pairs),
            *[priors.PROPENSITY] * n_codes,
            *[priors.PROPENSITY_PRODUCT] * (n_codes * len(self._lines)),
        ]
