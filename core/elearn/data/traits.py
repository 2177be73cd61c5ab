"""What the kind of outcome means for a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from elearn.data.observations import Observations
from elearn.numerics.arrays import Floats, Indices
from elearn.outcome_results import DeclaredOutcome, Link, OutcomeKind
from elearn.results import Notice
from elearn.survival_results import Survival

# From each row's weight, its chance of being seen on its arm, and its advised arm.
Standardize = Callable[[Floats, Floats, Indices], tuple[Survival, list[Notice]]]


@dataclass(frozen=True, kw_only=True)
class OutcomeTraits:
    declared: DeclaredOutcome
    recorded: Observations  # in the sample's row order
    learns_variance: bool = True  # whether the default working variance is fitted
    variance: Floats | None = None  # (n, K), standardized: what it is if not, unless constant
    least_unexplained: float = 0.03  # with less of its variance left, a covariate gives it away
    is_seldom_linear: bool = False  # whether other shapes of effect are always worth trying
    is_main: bool = True  # or else weighed against the main outcome
    is_rare_harm: bool = False  # another outcome, on which trees seldom repay their time
    has_likelihood: bool = True  # whether `recorded` follows the usual model of its kind
    survival: Survival | None = None
    standardize: Standardize | None = None  # gives `survival` its adjusted curves
    selection: Floats | None = None  # (n,): weights for those who did not live to enter

    @classmethod
    def plain(cls, values: Floats) -> Self:
        """Those of a number about which nothing more is known."""
        declared = DeclaredOutcome(kind="numeric", direction="maximize")
        return cls(declared=declared, recorded=Observations(values))

    @property
    def kind(self) -> OutcomeKind:
        return self.declared.kind

    @property
    def link(self) -> Link | None:
        return self.declared.link

    @property
    def bounds(self) -> tuple[float, float] | None:
        return self.declared.bounds

    @property
    def risk_ends(self) -> tuple[float, float] | None:
        return self.declared.risk_ends
