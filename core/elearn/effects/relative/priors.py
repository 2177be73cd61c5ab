"""What is believed before the data, on the link's scale and for standardized covariates.

The scales span the log ratios that trials report. The chances were settled on the simulations of
`benchmarks.trials`, with other seeds than it reports, and never on its `unseen` designs.
"""

from elearn.effects.relative.sampler import Prior
from elearn.numerics.arrays import Floats

# The baseline.
INTERCEPT = Prior((10.0,), (1.0,))
RISK_FACTOR = Prior((0.04, 0.2, 1.0), (0.4, 0.4, 0.2), firmness=4.0)
BEND = Prior((0.0, 0.1, 0.4), (0.85, 0.1, 0.05), firmness=8.0)
PRODUCT = Prior((0.0, 0.3), (0.98, 0.02))
PROPENSITY = Prior((3.0,), (1.0,))
PROPENSITY_PRODUCT = Prior((0.0, 1.0), (0.95, 0.05))

# One arm against the others.
_RATIO = Prior((0.03, 0.4, 1.5), (0.12, 0.73, 0.15))
_RISK_AS_MODIFIER = Prior((0.0, 0.2), (0.93, 0.07))
TIME_AS_MODIFIER = Prior((0.0, 0.5), (0.9, 0.1))
# Of all a study's bends, steps and products, how many are expected to modify.
BENDS, STEPS, PRODUCTS = 0.04, 0.06, 0.04


def shared(link: str) -> list[Prior]:
    """Of the ratio itself, its slope in the baseline, and a constant difference.

    A side effect often adds the same risk for everyone. Little adds the same time or cost.
    """
    chance = 0.35 if link == "logit" else 0.1
    return [_RATIO, _RISK_AS_MODIFIER, Prior((0.0, 0.28), (1 - chance, chance))]


def modifier(count: int) -> Prior:
    """However many covariates there are, under one is expected to matter much."""
    large = min(0.5 / count, 0.15)
    return Prior((0.0, 0.11, 0.4), (0.94 - large, 0.06, large), firmness=8.0)


def one_of(count: int, expected: float) -> Prior:
    """Of one of `count` shapes, of which `expected` modify."""
    chance = expected / count
    return Prior((0.0, 0.35), (1 - chance, chance))


def contrasts(coding: Floats) -> Floats:
    """(K - 1, contrasts): each arm against the others, coded. Two arms have only one contrast."""
    return coding.T if len(coding) > 2 else coding.T[:, :1]
