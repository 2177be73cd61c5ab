"""What is believed before the data, on the link's scale and for standardized covariates.

The scales span the log ratios that trials report. The chances were settled on the simulations of
`benchmarks.trials`, with other seeds than it reports.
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
RATIO = Prior((0.05, 0.4, 1.5), (0.25, 0.6, 0.15))
DIFFERENCE = Prior((0.0, 0.25), (0.7, 0.3))
RISK_AS_MODIFIER = Prior((0.0, 0.2), (0.85, 0.15))
MODIFIER_BEND = Prior((0.0, 0.3), (0.98, 0.02))
TIME_AS_MODIFIER = Prior((0.0, 0.5), (0.9, 0.1))


def modifier(count: int) -> Prior:
    """However many candidates there are, under one is expected to matter much."""
    large = min(0.6 / count, 0.15)
    return Prior((0.0, 0.1, 0.35), (0.9 - large, 0.1, large), firmness=6.0)


def contrasts(coding: Floats) -> Floats:
    """(K - 1, contrasts): each arm against the others, coded. Two arms have only one contrast."""
    return coding.T if len(coding) > 2 else coding.T[:, :1]
