"""Whether weighting balances what predicts the outcome, as well as each covariate alone.

The prognostic score is the held-out treatment-free effect (Hansen 2008; as a measure of balance,
Stuart, Lee and Leacy 2013). Arms are compared under overlap weights (Li and Li 2019), which are
those of the efficient equation, and which no extreme propensity can upset.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.results import Notice

_NOTABLE = 0.1  # standard deviations, the usual mark of imbalance
_LEAST = 0.01  # of the outcome's own; a convention, for a score that hardly varies but by fold
_FALSE_ALARMS = 0.001  # a convention, strict because the warning withholds all advice
_DECISIVE = 0.25  # of the typical difference between the two arms' effects; a convention


def prognosis_warnings(sample: Sample, nuisances: Nuisances) -> Iterator[Notice]:
    """Serious where the imbalance is large enough, beside the effects, to change the advice."""
    score, propensity = nuisances.outcome.treatment_free_effect, nuisances.propensity.clipped
    if not (spread := float(score.std())) > 1e-9:
        return
    weight = sample.weight / sample.received(propensity) / (1 / propensity).sum(axis=1)
    weight /= np.bincount(sample.arm, weight)[sample.arm]
    means = np.bincount(sample.arm, weight * score)
    influence = weight * (score - means[sample.arm])
    pairs, found = [*combinations(range(sample.n_arms), 2)], []
    for first, second in pairs:
        signs = 1.0 * (sample.arm == first) - (sample.arm == second)
        error = np.linalg.norm(sample.by_patient(signs * influence))
        gap = abs(means[first] - means[second])
        if gap > max(_NOTABLE * spread, _LEAST, -ndtri(_FALSE_ALARMS / 2 / len(pairs)) * error):
            effects = nuisances.outcome.held_out[:, first] - nuisances.outcome.held_out[:, second]
            found.append((gap > _DECISIVE * sample.mean(np.abs(effects)), gap, first, second))
    if found:
        is_decisive, gap, *arms = max(found)
        better, worse = (sample.arms.labels[at] for at in sorted(arms, key=lambda at: -means[at]))
        message = (
            f"Even after weighting, patients on {worse!r} had a worse prognosis than those on "
            f"{better!r}, by {gap * abs(sample.scale):.3g} in the outcome's units. The propensity "
            "model misses something that sways both treatment and outcome, so the estimates rest "
            "on the outcome model alone. If the prescribers went by a combination of covariates, "
            "add it as a covariate."
        )
        code = Code.PROGNOSTIC_IMBALANCE if is_decisive else Code.IMBALANCE
        yield Notice(code=code, message=message)
