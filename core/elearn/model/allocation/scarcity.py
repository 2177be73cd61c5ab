"""Capacities, prices and a budget, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from elearn.errors import InvalidInputError, invalid
from elearn.features.values import label, label_key
from elearn.numerics.arrays import Floats
from elearn.numerics.assignment import Limits

_LARGEST = 1e18


@dataclass(frozen=True)
class Scarcity:
    """By arm, (K,). What has no limit is infinite."""

    capacity: Floats
    prices: Floats | None
    budget: float

    @classmethod
    def read(
        cls,
        treatments: Sequence[str],
        capacity: Mapping[Any, int] | None,
        budget: float | None,
        prices: Mapping[Any, float] | None,
    ) -> Self:
        if not capacity and budget is None:
            message = "Give a capacity for some treatment, or a budget with prices."
            raise invalid("invalid_option", message, parameter="capacity")
        if budget is not None and not prices:
            raise invalid("invalid_option", "A budget needs prices.", parameter="prices")
        places = by_arm(treatments, capacity or {}, "capacity", math.inf)
        if (places != np.floor(places)).any():
            message = "capacity counts patients, so it must hold whole numbers."
            raise invalid("invalid_option", message, parameter="capacity")
        return cls(
            capacity=places,
            prices=by_arm(treatments, prices, "prices", 0.0) if prices else None,
            budget=math.inf if budget is None else _amount(budget, "budget"),
        )

    def limits(self, n_patients: int) -> Limits:
        """Raises if this many patients cannot all be given some treatment."""
        capacity = np.minimum(self.capacity, n_patients)
        if capacity.sum() < n_patients:
            message = (
                f"There are {capacity.sum():,.0f} places for {n_patients:,} patients. Every "
                "patient gets some treatment, so leave usual care out of capacity, or raise it."
            )
            raise invalid("infeasible_allocation", message, parameter="capacity")
        is_capped = capacity < n_patients
        usage, most = np.eye(len(capacity))[is_capped], capacity[is_capped]
        if self.prices is None or self.budget >= n_patients * self.prices.max():
            return Limits(usage, most)
        limits = Limits(np.vstack([usage, self.prices]), np.append(most, self.budget))
        cheapest_first = np.argsort(self.prices, kind="stable")
        counts = np.zeros(len(capacity))
        counts[cheapest_first] = np.diff(
            np.minimum(capacity[cheapest_first].cumsum(), n_patients), prepend=0
        )
        if limits.excess(counts).any():
            message = (
                f"The cheapest way to treat all {n_patients:,} patients costs "
                f"{counts @ self.prices:,.12g}, and the budget is {self.budget:,.12g} in all."
            )
            raise invalid("infeasible_allocation", message, parameter="budget")
        return limits


def by_arm(
    treatments: Sequence[str], amounts: Mapping[Any, float], parameter: str, default: float
) -> Floats:
    """(K,), with the default for each arm that is left out."""
    if not isinstance(amounts, Mapping):
        message = f"{parameter} must map treatments to numbers; got a {type(amounts).__name__}."
        raise invalid("invalid_option", message, parameter=parameter)
    unnamed = {label_key(name): arm for arm, name in enumerate(treatments)}
    table = np.full(len(treatments), default)
    for name, amount in amounts.items():
        if (arm := unnamed.pop(label_key(name), None)) is None:
            raise _unknown(treatments, name, parameter)
        table[arm] = _amount(amount, parameter)
    return table


def _unknown(treatments: Sequence[str], name: object, parameter: str) -> InvalidInputError:
    message = (
        f"{parameter} may name each treatment once ({', '.join(map(repr, treatments))}); "
        f"got {label(name)[:80]!r}."
    )
    return invalid("unknown_treatment", message, parameter=parameter)


def _amount(amount: object, parameter: str) -> float:
    if (
        isinstance(amount, bool)
        or not isinstance(amount, Real)
        or not 0 <= float(amount) <= _LARGEST
    ):
        message = f"{parameter} takes numbers from 0 to {_LARGEST:g}; got {amount!r}."
        raise invalid("invalid_option", message, parameter=parameter)
    return float(amount)
