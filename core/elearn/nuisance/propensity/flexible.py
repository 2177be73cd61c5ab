"""The default propensity: logistic, with curves, products and trees where the data ask for them."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.special import chdtri

from elearn.data.sample import Sample
from elearn.nuisance.fits import PropensityFit
from elearn.nuisance.propensity.models import logistic_propensity
from elearn.nuisance.propensity.multinomial import fit_multinomial
from elearn.nuisance.regressors.additive import MainEffects
from elearn.nuisance.regressors.boosting import boost
from elearn.nuisance.regressors.surface import Surface, SurfaceScorer
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.score_test import screen, screen_products, strongest
from elearn.numerics.trees import Tree

_MAX_ROWS = 24_000
_MAX_TERMS = 10  # of curves, and of products
_KNOTS = (0.01, 0.15, 0.4, 0.6, 0.85, 0.99)
_SMOOTHING = 0.25
_FALSE_ALARMS = 0.02  # of trying more than a logistic model, which only costs time
_FALSE_TERMS = 0.5  # expected among those then tried, which the penalty removes
_LEAST_CURVATURE = 0.03  # keeps a row whose arm was unlikely from ruling a tree


def flexible_propensity(sample: Sample) -> PropensityFit:
    """Each step is kept only if it predicts the held-out arms better."""
    fit = logistic_propensity(sample, adaptive=True)
    if (main := _promising_terms(sample, fit.held_out)) is None:
        return fit
    coefficients = fit_multinomial(sample, adaptive=True, main=main)
    smooth = [_surface(main, each) for each in coefficients]
    whole = _surface(main, coefficients.mean(axis=0))
    curved = replace(fit, held_out=_held_out(sample, smooth), surface=whole)
    fits = [fit, curved]
    if any(trees := _boosted(sample, smooth, curved.held_out)):
        grown = [
            each.model_copy(update={"trees": own}) for each, own in zip(smooth, trees, strict=True)
        ]
        stored = [tree.scaled(1 / len(trees)) for own in trees for tree in own]
        surface = whole.model_copy(update={"trees": stored})
        fits.append(replace(fit, held_out=_held_out(sample, grown), surface=surface))
    return max(fits, key=lambda each: float(sample.mean(np.log(sample.received(each.held_out)))))


def _promising_terms(sample: Sample, held_out: Floats) -> MainEffects | None:
    """Curves and products that follow what the logistic model missed, by score tests."""
    rows = sample.folds.spread(_MAX_ROWS)
    design = np.tanh(sample.design[rows] / 3)  # so that a few far values decide nothing
    residual = (np.eye(sample.n_arms)[sample.arm[rows]] - held_out[rows]) @ sample.coding
    lines, bends = sample.design[rows], np.column_stack([np.abs(design), np.sin(6 * design)])
    inverse = np.linalg.inv(lines.T @ lines + 1e-6 * np.eye(lines.shape[1]))
    score_contribution, bends = (  # the penalty leaves some of the lines in the residual too
        each - lines @ (inverse @ (lines.T @ each))
        for each in (residual * sample.weight[rows, None], bends)
    )
    independent = sample.n_patients / sample.n_rows
    by_pair = independent * screen_products(design, score_contribution)
    by_pair[0] = 0.0
    by_bend = independent * screen(bends, score_contribution)
    by_column = by_bend.reshape(2, -1).max(axis=0)

    n_tests = by_pair.size / 2 + by_bend.size
    if max(by_pair.max(), by_column.max()) < chdtri(sample.n_arms - 1, _FALSE_ALARMS / n_tests):
        return None
    least = chdtri(sample.n_arms - 1, _FALSE_TERMS / n_tests)
    pairs = strongest(by_pair, _MAX_TERMS, least)
    curved = {*strongest(by_column, _MAX_TERMS, least).ravel(), *pairs.ravel()}
    smooth = MainEffects.smooth(sample, _KNOTS, _SMOOTHING)
    return replace(
        smooth, curves=[each for each in smooth.curves if each[0] in curved], pairs=pairs
    )


def _surface(main: MainEffects, coefficients: Floats) -> Surface:
    """From the logits' coefficients (columns, K)."""
    by_arm = list(enumerate(map(main.surface, coefficients.T)))
    return Surface(
        linear=coefficients[: main.width].tolist(),
        curves=[c.model_copy(update={"output": arm}) for arm, own in by_arm for c in own.curves],
        products=[
            p.model_copy(update={"output": arm}) for arm, own in by_arm for p in own.products
        ],
        link="softmax",
    )


def _held_out(sample: Sample, by_fold: list[Surface]) -> Floats:
    scorers = [SurfaceScorer(each) for each in by_fold]
    return sample.folds.gather(lambda fold, block: scorers[fold](sample.design[block]))


def _boosted(sample: Sample, smooth: list[Surface], held_out: Floats) -> list[list[Tree]]:
    """For each fold, trees that take a Newton step in each arm's logit."""
    scorers = [SurfaceScorer(each) for each in smooth]
    in_order = np.argsort(sample.arms.appearance).tolist()
    # Two arms have one free logit; with more, all move at once and each should go less far.
    arms, step = (in_order[1:], 1.0) if sample.n_arms == 2 else (in_order, 1 - 1 / sample.n_arms)

    def grown(arm: int) -> list[list[Tree]]:
        curvature = np.maximum(held_out[:, arm] * (1 - held_out[:, arm]), _LEAST_CURVATURE)

        def residual(fold: int, rows: Indices) -> Floats:
            chance = scorers[fold](sample.design[rows])[:, arm]
            return np.asarray(((sample.arm[rows] == arm) - chance) / curvature[rows])

        by_fold = boost(sample, sample.design.__getitem__, residual, curvature)
        return [
            [tree.scaled(step).model_copy(update={"output": arm}) for tree in own]
            for own in by_fold
        ]

    return [[*chain(*own)] for own in zip(*map(grown, arms), strict=True)]
