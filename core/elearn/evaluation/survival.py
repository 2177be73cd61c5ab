"""A time-to-event outcome's curves, adjusted with the propensity that its scores use."""

from collections.abc import Callable

from elearn.evaluation.scores import Scores
from elearn.numerics.arrays import Indices
from elearn.results import Notice
from elearn.survival_results import Survival


def adjusted_survival(
    scores: Scores, advised: Callable[[], Indices]
) -> tuple[Survival | None, list[Notice]]:
    """With a warning where competing events offset the gain from the `advised` arms."""
    sample = scores.sample
    if (standardize := sample.traits.standardize) is None:
        return None, []
    chance = sample.received(scores.nuisances.propensity.clipped)
    return standardize(sample.weight, chance, advised())
