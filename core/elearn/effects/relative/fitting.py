"""Fits the model to all rows, by Laplace's approximation about its own posterior mean."""

from dataclasses import dataclass

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.relative import priors
from elearn.effects.relative.candidates import candidate_features
from elearn.effects.relative.likelihoods import Likelihood, Working
from elearn.effects.relative.link import InverseLink
from elearn.effects.relative.model import Model
from elearn.effects.relative.modification import misfit
from elearn.effects.relative.sampler import Normal
from elearn.effects.relative.terms import EffectTerms, RiskTerms
from elearn.nuisance.fits import PropensityFit
from elearn.numerics.arrays import Floats

_SWEEPS, _FOLD_SWEEPS = 400, 80
_MAX_STEPS = 12
_SETTLED = 0.1  # the predictors' root mean squared change; the next would be about its square
_LONGEST_STEP = 1.0  # likewise
_CONFOUNDING = 4.0  # the held-out log-likelihood by which a propensity must beat the arms' shares


@dataclass(frozen=True)
class Fitted:
    """`without_fold` has the posterior mean and the link from the other folds' rows."""

    model: Model
    posterior: Normal
    link: InverseLink
    without_fold: list[tuple[Floats, InverseLink]]


def fit_model(sample: Sample, likelihood: Likelihood, propensity: PropensityFit) -> Fitted:
    weight, folds = sample.weight * ~np.isnan(sample.traits.recorded.values), sample.folds
    weight = weight * weight.sum() / (weight @ weight)
    model, coefficients = _start(sample, likelihood, weight, _confounding(sample, propensity))

    def received(coefficients: Floats) -> Floats:
        return sample.received(folds.gather(lambda _, rows: model.predictors(rows, coefficients)))

    predictor = received(coefficients)
    for _ in range(_MAX_STEPS):
        working = likelihood.working(predictor, weight)
        tempered = weight / _dispersion(sample, likelihood, working, weight)
        information, score = _moments(model, coefficients, working, tempered)
        found = model.posterior(information.sum(axis=0), score.sum(axis=0), _SWEEPS)
        moved = received(found.mean)
        if (step := _step_size(moved - predictor, weight, working)) < _SETTLED:
            break
        coefficients = coefficients + (found.mean - coefficients) / max(step / _LONGEST_STEP, 1)
        predictor = received(coefficients) if step > _LONGEST_STEP else moved

    def without(fold: int) -> tuple[Floats, InverseLink]:
        others = np.arange(len(folds)) != fold
        mean = model.posterior(information[others].sum(0), score[others].sum(0), _FOLD_SWEEPS).mean
        kept = weight.copy()
        kept[folds.rows(fold)] = 0.0
        return mean, likelihood.link(lambda: received(mean), kept)[0]

    link, further = likelihood.link(lambda: moved, weight)
    own = model.constants
    sampling = np.linalg.inv(information.sum(axis=0)[own, own] + np.eye(sample.n_arms - 1))
    found.covariance[own, own] += further + misfit(model, found.mean, sampling)
    return Fitted(model, found, link, folds.map(without))


def _confounding(sample: Sample, propensity: PropensityFit) -> Floats | None:
    """The coded propensity, unless it is no better than a constant, as in a trial."""
    lead = np.log(sample.received(propensity.clipped) / sample.arm_shares[sample.arm])
    if sample.n_patients * sample.mean(lead) < _CONFOUNDING:
        return None
    return np.asarray((propensity.held_out - sample.mean(propensity.held_out)) @ sample.coding)


def _start(
    sample: Sample, likelihood: Likelihood, weight: Floats, propensity: Floats | None
) -> tuple[Model, Floats]:
    """The model's terms and first coefficients, from a ridge fit of lines and one ratio an arm."""
    design, codes, width = sample.design, sample.coding[sample.arm], sample.design.shape[1]
    ridge = np.array([0.01, *[max(4.0, width / 4)] * (width - 1), *[0.5] * codes.shape[1]])
    slopes, predictor = np.zeros(len(ridge)), np.zeros(sample.n_rows)
    for _ in range(_MAX_STEPS):
        working = likelihood.working(predictor, weight)
        root = np.sqrt(weight * working.information)[:, None]

        def gram(rows: slice, root: Floats = root) -> Floats:
            rooted = np.hstack([design[rows], codes[rows]]) * root[rows]
            return rooted.T @ rooted

        score = weight * working.score
        gradient = np.append(score @ design, score @ codes) - ridge * slopes
        change = np.linalg.solve(sample.folds.sum(gram) + np.diag(ridge), gradient)
        moved = design @ change[:width] + codes @ change[width:]
        damping = max((step := _step_size(moved, weight, working)) / _LONGEST_STEP, 1)
        slopes, predictor = slopes + change / damping, predictor + moved / damping
        if step < _SETTLED:
            break
    instrument = codes - sample.mean(codes) - (0.0 if propensity is None else propensity)
    score = weight * likelihood.working(predictor, weight).score
    features, beliefs = candidate_features(sample, score, instrument)
    link = likelihood.link(lambda: predictor, weight)[0]
    risk_terms = RiskTerms.of(link, design @ slopes[:width], sample.weight, sample.n_arms)
    terms = EffectTerms(risk_terms, features.modifiers)
    model = Model(sample, features, terms, priors.shared(link.kind) + beliefs, propensity)
    coefficients = np.zeros(model.size)
    coefficients[:width], model.log_ratios(coefficients)[0] = slopes[:width], slopes[width:]
    return model, coefficients


def _step_size(change: Floats, weight: Floats, working: Working) -> float:
    return float(np.average(change**2, weights=weight * working.information + 1e-300) ** 0.5)


def _moments(
    model: Model, coefficients: Floats, working: Working, weight: Floats
) -> tuple[Floats, Floats]:
    """For each fold, the information and the score at zero of its quadratic log-likelihood."""
    sample = model.sample

    def of_fold(fold: int) -> tuple[Floats, Floats]:
        information, score = np.zeros((model.size, model.size)), np.zeros(model.size)
        for rows in sample.folds.blocks(fold):
            regressors = model.regressors(rows, coefficients, sample.arm[rows])
            score += (weight[rows] * working.score[rows]) @ regressors
            regressors *= np.sqrt(weight[rows] * working.information[rows])[:, None]
            information += regressors.T @ regressors
        return information, score + information @ coefficients

    information, score = zip(*sample.folds.map(of_fold), strict=True)
    return np.array(information), np.array(score)


def _dispersion(sample: Sample, likelihood: Likelihood, working: Working, weight: Floats) -> float:
    """How far the likelihood overstates what is known of the ratios: a design effect.

    It is their scores' variance between patients over their information, and no less than the
    same between rows (Rao and Scott 1981, "The analysis of categorical data from complex sample
    surveys").
    """
    information = weight * working.information + 1e-300
    codes = sample.coding[sample.arm]
    codes = codes - np.average(codes, axis=0, weights=information)
    lengths = (codes**2).sum(axis=1)
    variance = working.score**2 if likelihood.has_dispersion else working.information
    by_row = weight**2 * variance @ lengths
    if sample.n_patients < sample.n_rows:
        scores = sample.by_patient(codes * (weight * working.score)[:, None])
        by_row = max(by_row, (scores**2).sum())
    spare = max(1 - sample.design.shape[1] / sample.n_rows, 0.5) if likelihood.has_dispersion else 1
    return max(float(by_row / (information @ lengths) / spare), 1e-6)
