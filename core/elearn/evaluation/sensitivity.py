"""How strong an unmeasured confounder must be to explain an average effect away.

By Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, one that explains the shares `y` of the
outcome's residual variance and `d` of the inverse propensities' variance moves the effect by at
most `sigma * nu * sqrt(y * d / (1 - d))`, where those variances are `sigma^2` and `nu^2`.
"""

import numpy as np
from scipy.optimize import brentq

from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.confounders import Contributions
from elearn.evaluation.means import EVERY_ROW, mean_and_covariance
from elearn.evaluation.scores import Scores
from elearn.findings import Benchmark, Sensitivity
from elearn.numerics.arrays import Floats
from elearn.numerics.figures import percent
from elearn.numerics.sentences import listed

_N_BENCHMARKS = 3
_LARGEST_SHARE = 0.99
_LEAST_STRENGTH = 0.0005


def sensitivity(scores: Scores, means: ArmMeans, reference: int) -> list[Sensitivity]:
    measured = Contributions.of(scores.sample, scores.nuisances)
    pairs = ([arm, reference] for arm in range(scores.sample.n_arms) if arm != reference)
    return [_for_pair(scores, measured, pair, means.reach(pair)) for pair in pairs]


def _for_pair(
    scores: Scores, measured: Contributions, pair: list[int], ends: Floats
) -> Sensitivity:
    sample = scores.sample
    (effect, sigma2, nu2), covariance = mean_and_covariance(sample, _parts(scores, pair), EVERY_ROW)
    sigma2 = max(sigma2, 1e-30)
    reach = np.sqrt(sigma2 * nu2)
    critical = -ends[1] if effect * sample.scale > 0 else ends[2]  # the end nearer to zero

    def lower_end(factor: float) -> float:
        slopes = np.array([np.sign(effect), *(-factor * np.array([nu2, sigma2]) / (2 * reach))])
        error = np.sqrt(max(slopes @ covariance @ slopes, 0.0))
        return float(abs(effect) - factor * reach - critical * error)

    to_zero = abs(effect) / reach
    to_doubt = brentq(lower_end, 0, 1.001 * to_zero) if lower_end(0) > 0 else 0.0
    of_outcome = np.minimum(measured.to_outcome[pair].sum(axis=0) / sigma2, _LARGEST_SHARE)
    of_treatment = np.minimum(measured.to_treatment(pair), _LARGEST_SHARE)
    factors = np.sqrt(of_outcome * of_treatment / (1 - of_treatment))
    names = [[sample.encoding.covariates[at].name for at in own] for own in measured.groups]
    benchmarks = [
        Benchmark(
            covariate=names[at][0],
            together_with=names[at][1:],
            outcome_share=of_outcome[at],
            treatment_share=of_treatment[at],
            strength=_equal_shares(factors[at]),
            bias=factors[at] * reach * abs(sample.scale),
        )
        for at in np.argsort(-factors, kind="stable")[:_N_BENCHMARKS]
        if factors[at] > _LEAST_STRENGTH
    ]
    treatment, reference = (sample.arms.labels[arm] for arm in pair)
    needed, needed_ci = _equal_shares(to_zero), _equal_shares(to_doubt)
    return Sensitivity(
        treatment=treatment,
        reference=reference,
        robustness_value=needed,
        robustness_value_ci=needed_ci,
        benchmarks=benchmarks,
        verdict=_verdict(f"{treatment!r} against {reference!r}", needed, needed_ci, benchmarks),
    )


def _parts(scores: Scores, pair: list[int]) -> Floats:
    """(n, 3), whose means are the effect, `sigma^2` and `nu^2`. Other arms' rows add no bias."""
    sample, nuisances = scores.sample, scores.nuisances
    in_pair, propensity = np.isin(sample.arm, pair), nuisances.propensity.clipped
    effect, squared_residual, spread = parts = np.empty((3, sample.n_rows))
    effect[:] = scores.plain[:, pair[0]] - scores.plain[:, pair[1]]
    squared_residual[:] = (sample.outcome - sample.received(nuisances.outcome.held_out)) ** 2
    squared_residual *= in_pair
    spread[:] = in_pair / sample.received(propensity) ** 2
    # The debiased form can turn negative where the propensity model is poor.
    if (
        sample.mean(debiased := 2 / propensity[:, pair[0]] + 2 / propensity[:, pair[1]] - spread)
        > 0
    ):
        spread[:] = debiased
    return parts.T


def _equal_shares(factor: float) -> float:
    """The share s for which `sqrt(s * s / (1 - s))` is this factor."""
    return float(2 * factor / (factor + np.sqrt(factor**2 + 4)))


def _verdict(contrast: str, needed: float, needed_ci: float, benchmarks: list[Benchmark]) -> str:
    if not needed_ci:
        return f"The effect of {contrast} is not clear even without an unmeasured confounder."
    verdict = (
        f"To explain away the effect of {contrast}, an unmeasured confounder would have to explain "
        f"{percent(needed)} of the remaining variation in both treatment and outcome "
        f"({percent(needed_ci)} to make it unclear)."
    )
    if not benchmarks:
        return f"{verdict} No measured covariate comes near that."
    strongest = benchmarks[0]
    harm = "could erase it" if strongest.strength >= needed else "could make it unclear"
    harm = harm if strongest.strength >= needed_ci else "would do neither"
    named = repr(strongest.covariate)
    if strongest.together_with:
        named += f" with its correlates {listed([*map(repr, strongest.together_with)])}"
    return (
        f"{verdict} One as strong as the strongest measured covariate, {named} "
        f"({percent(strongest.strength)}), {harm}."
    )
