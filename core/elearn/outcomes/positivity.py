"""Warns where too few outcomes are seen for weights to make up for the rest."""

from collections.abc import Iterator

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.nuisance.risk.scores import chance_floor
from elearn.numerics.arrays import Floats
from elearn.results import Notice

_NOTABLE = 0.02
_SERIOUS = 0.15


def bound_warnings(
    sample: Sample, beyond: Floats, *, chance_of: str, advice: str
) -> Iterator[Notice]:
    """`beyond` (n, K) is the share of each row whose outcome lies beyond the bound on weights."""
    for name, share in zip(sample.arms.labels, sample.mean(beyond).tolist(), strict=True):
        if share >= _NOTABLE:
            message = (
                f"On {name!r}, {share:.0%} of patients have a chance of {chance_of} below "
                f"{chance_floor(sample):.1%}. Their weights were bounded, so their outcomes are "
                f"extrapolated from other patients', and intervals may be too narrow. {advice}"
            )
            code = Code.OUTCOMES_EXTRAPOLATED if share >= _SERIOUS else Code.WEIGHTS_BOUNDED
            yield Notice(code=code, message=message, treatment=name)
