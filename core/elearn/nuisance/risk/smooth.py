"""A smooth risk score: covariates, their curves, and their products with arm and with time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.additive import MainEffects
from elearn.nuisance.risk.likelihood import CrossFitting
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import Moments
from elearn.numerics.newton import proximal_newton

_KNOTS = (0.025, 0.25, 0.5, 0.75, 0.975)
_SMOOTHING = 0.25
_RATIOS = np.geomspace(1, 1e-3, 14)
_WORTHWHILE = 0.2  # of held-out log-likelihood, for the path to go on
_MAX_STEPS = 6  # more are taken only toward a risk without bound
_CURVATURE_ROWS = 6000


class SmoothScore:
    """The columns of the score. They are the same whatever the rule's basis."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        terms = enumerate(sample.encoding.terms, start=1)
        self.plain = np.array([at for at, term in terms if not term.curve], dtype=np.int64)
        self._curves = MainEffects.smooth(sample, _KNOTS, _SMOOTHING).curves

    @cached_property
    def groups(self) -> Groups:
        count, contrasts = len(self.plain), self._sample.n_arms - 1
        sizes = [1] * count + [basis.size for _, basis in self._curves]
        weights = [1.0] * len(sizes) + [np.sqrt(contrasts)] * count + [1.0] * count
        return Groups.of(sizes + [contrasts] * count + [1] * count, weights)

    def columns(self, rows: slice | Indices, arm: Indices) -> Floats:
        """The plain columns come again at the end, where `loadings` gives them a trend in time."""
        sample = self._sample
        design = sample.design[rows]
        plain = design[:, self.plain]
        by_arm = interact(plain, sample.coding[arm] * np.sqrt(sample.n_arms))
        curves = [basis(design[:, at]) for at, basis in self._curves]
        return np.hstack([plain, *curves, by_arm, plain])

    def loadings(self, n_periods: int) -> Floats:
        """(columns, periods): scores are `columns @ (coefficients[:, None] * loadings)`."""
        loadings = np.ones((self.groups.starts[-1], n_periods))
        loadings[-len(self.plain) :] = np.arange(n_periods) - (n_periods - 1) / 2
        return loadings


@dataclass(frozen=True)
class RiskLasso:
    """The penalized likelihood of a smooth score, on the rows of `task`."""

    task: CrossFitting
    columns: Floats
    loadings: Floats
    groups: Groups

    def cross_fit(self) -> Floats:
        """(folds, columns, periods), each without its fold, at the best held-out likelihood.

        An adaptive step follows, since shrinking a strong risk factor would leave bias behind.
        """
        null = np.zeros((len(self.task.training), len(self.loadings)))
        gradients = np.array(
            [self._loss_and_descent(fold, null[fold])[1] for fold in range(len(null))]
        )
        strengths = 1.05 * (self.groups.norms(gradients) / self.groups.weights).max() * _RATIOS
        best = self._best_on_path(null, strengths, np.tile(self.groups.weights, (len(null), 1)))
        if best[1].any():
            adapted = np.array([self.groups.adapted(each).weights for each in best[1]])
            second = self._best_on_path(best[1], strengths[3:], adapted)
            best = min(best, second, key=lambda fit: fit[0])
        return np.asarray(best[1][:, :, None] * self.loadings)

    def _best_on_path(
        self, current: Floats, strengths: Floats, weights: Floats
    ) -> tuple[float, Floats]:
        best, idle = (np.inf, current), 0
        for at, strength in enumerate(strengths):
            if at % 2 == 0:
                curvature = self._curvature(current.mean(axis=0))
            current = np.array(
                [
                    self._solve(fold, start, strength * weights[fold], curvature)
                    for fold, start in enumerate(current)
                ]
            )
            loss = sum(
                self.task.held_out_loss(fold, self._scores(each))
                for fold, each in enumerate(current)
            )
            idle = 0 if loss < best[0] - _WORTHWHILE else idle + 1
            best = min(best, (loss, current), key=lambda fit: fit[0])
            if idle == 2:
                break
        return best

    def _solve(self, fold: int, start: Floats, thresholds: Floats, curvature: GroupLasso) -> Floats:
        return proximal_newton(
            lambda each: self._loss_and_descent(fold, each),
            start,
            thresholds,
            curvature,
            max_steps=_MAX_STEPS,
        )

    def _scores(self, coefficients: Floats) -> Floats:
        return self.columns @ (coefficients[:, None] * self.loadings)

    def _loss_and_descent(self, fold: int, coefficients: Floats) -> tuple[float, Floats]:
        weight = self.task.training[fold]
        fit = self.task.likelihood(self._scores(coefficients), weight)
        descent = (self.columns.T @ fit.descent * self.loadings).sum(axis=1)
        return fit.loss / weight.sum(), descent / weight.sum()

    def _curvature(self, coefficients: Floats) -> GroupLasso:
        """The Hessian as if each baseline were one free constant for each arm and period."""
        some = slice(None, None, -(-len(self.columns) // _CURVATURE_ROWS))
        task, columns = self.task, self.columns[some]
        by_period = task.likelihood(self._scores(coefficients), task.weight).curvature[some]
        in_arm = np.eye(task.arm.max() + 1)[task.arm[some]]
        hessian = np.zeros((len(coefficients), len(coefficients)))
        for curvature, loading in zip(by_period.T, self.loadings.T, strict=True):
            means = (in_arm.T * curvature) @ columns / (curvature @ in_arm + 1e-12)[:, None]
            rooted = (columns - in_arm @ means)[curvature > 0] * loading
            rooted *= np.sqrt(curvature[curvature > 0])[:, None]
            hessian += rooted.T @ rooted
        hessian = hessian / task.weight[some].sum() + 1e-5 * np.eye(len(hessian))
        return GroupLasso(Moments(hessian, np.zeros(len(hessian)), 1.0, 1.0), self.groups)
