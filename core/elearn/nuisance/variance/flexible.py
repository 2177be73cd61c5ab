"""The default working variance: a sparse log-scale model, boosted, then calibrated."""

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.additive import MainEffects, fit_joint
from elearn.nuisance.regressors.boosting import boost
from elearn.nuisance.regressors.surface import SurfaceScorer
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.group_lasso import Groups
from elearn.numerics.trees import PackedTrees

_KNOTS = (0.025, 0.25, 0.5, 0.75, 0.975)
_SMOOTHING = 0.25
_CURVE_WEIGHT = 1.0
_REACH = 4.0  # standard deviations; the log variance is not extrapolated further
_DAMPING = 0.5
_POWERS = (0.25, 0.5, 0.7, 0.85, 1.0, 1.15)
_FLOORS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0)
_EVIDENCE = 4.0
_CALIBRATION_ROWS = 24_000


class FlexibleVariance:
    """Fitted once per round of reweighting, each time from the variance before."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._main = MainEffects.smooth(sample, _KNOTS, _SMOOTHING)
        size = sample.design.shape[1] * sample.n_arms
        self._arm_groups = Groups.of([1] * size, [1.0] * size)

    def __call__(self, residual: Floats, previous: Floats | None, *, boosted: bool) -> Floats:
        sample = self._sample
        squared = residual**2
        if not sample.median(squared) > 1e-20:
            return np.ones((sample.n_rows, sample.n_arms))
        response = _working_response(
            sample, squared, None if previous is None else sample.received(previous)
        )
        even = np.ones(sample.n_rows)
        fit = fit_joint(
            sample,
            self._main,
            response,
            even,
            arm_codes=sample.indicators * np.sqrt(sample.n_arms),
            arm_groups=self._arm_groups,
            curve_weight=_CURVE_WEIGHT,
            reach=_REACH,
        )
        scorers = [SurfaceScorer(self._main.surface(each)) for each in fit.main]

        def clipped(rows: slice | Indices) -> Floats:
            return np.asarray(sample.design[rows].clip(-_REACH, _REACH))

        def smooth(fold: int, rows: slice | Indices) -> Floats:
            design = clipped(rows)
            return np.asarray(scorers[fold](design) + design @ fit.by_arm[fold])

        log_variance = sample.folds.gather(smooth)
        if boosted:
            one_hot = sample.indicators
            trees = boost(
                sample,
                lambda rows: np.hstack([clipped(rows), one_hot[sample.arm[rows]]]),
                lambda fold, rows: (
                    response[rows] - smooth(fold, rows)[np.arange(len(rows)), sample.arm[rows]]
                ),
                even,
            )
            if trees[0]:
                packed = [PackedTrees.of(each) for each in trees]
                log_variance += sample.folds.gather(
                    lambda fold, block: _under_each_arm(packed[fold], clipped(block), one_hot)
                )
        return calibrate(sample, log_variance, squared)


def _under_each_arm(trees: PackedTrees, design: Floats, one_hot: Floats) -> Floats:
    return np.hstack(
        [trees(np.hstack([design, np.tile(code, (len(design), 1))])) for code in one_hot]
    )


def _working_response(sample: Sample, squared: Floats, previous: Floats | None) -> Floats:
    """What to regress for the log variance.

    The log of a squared residual is robust but noisy. Once a variance is known, a scoring step
    under a heavy-tailed likelihood is about twice as precise.
    """
    if previous is None or np.ptp(previous) == 0:
        response = np.log(squared + 0.02 * sample.median(squared))
    else:
        ratio = squared / previous
        damping = _DAMPING * sample.median(ratio) / 0.455
        log_ratio = np.log(ratio + damping)
        response = np.log(previous) + (log_ratio - sample.mean(log_ratio)) / sample.mean(
            ratio / (ratio + damping)
        )
    return np.asarray(response - sample.mean(response))


def calibrate(sample: Sample, log_variance: Floats, squared: Floats) -> Floats:
    """Temper and floor a held-out fit by Gaussian likelihood; constant unless clearly better."""
    own = sample.received(log_variance)
    centered = np.clip(log_variance, own.min(), own.max()) - np.median(own)
    rows = sample.folds.spread(_CALIBRATION_ROWS)
    own, observed = sample.received(centered)[rows], squared[rows]
    share = sample.weight[rows] / sample.weight[rows].sum()
    best = (np.log(observed @ share) - _EVIDENCE * (share @ share), 0.0, 0.0)
    for power in _POWERS:
        shapes = np.exp(power * own) + np.array(_FLOORS)[:, None]
        deviance = np.log(shapes) @ share + np.log((observed / shapes) @ share)
        best = min(best, (deviance.min(), power, _FLOORS[deviance.argmin()]))
    _, power, floor = best
    shape = np.exp(power * centered) + floor
    return np.asarray(shape * sample.mean(squared / sample.received(shape)))
