"""The treatments of a study, in the one order that every table of results follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from elearn.errors import invalid
from elearn.features.quantities import read_quantity
from elearn.features.values import label, label_key
from elearn.numerics.arrays import Floats, Indices


@dataclass(frozen=True)
class Arms:
    """Arms are numbered in the sorted order of their labels.

    Where a fit needs an arbitrary order (to deal folds, code the arms or seed a stream) it takes
    `appearance`, so that renaming the arms only reorders the results.
    """

    values: np.ndarray  # (K,) sorted, in the caller's own type
    index: Indices  # (n,) in the caller's row order
    appearance: Indices  # (K,) 0 for the arm of the first row, 1 for the next new arm, ...

    @cached_property
    def labels(self) -> list[str]:
        return [label(value) for value in self.values]

    def find(self, name: object, parameter: str) -> int:
        """The number of the arm with this label."""
        keys = [label_key(each) for each in self.values]
        if label_key(name) not in keys:
            message = f"{parameter} names {label(name)!r}; the arms are {', '.join(self.labels)}."
            raise invalid("unknown_treatment", message, parameter=parameter)
        return keys.index(label_key(name))

    def match(self, treatments: list[str]) -> list[int]:
        """Each of these arms as an index into a model's."""
        known = [label_key(each) for each in treatments]
        found = [label_key(each) for each in self.values]
        if set(found) != set(known):
            message = (
                f"The data must have the model's arms ({', '.join(treatments)}); "
                f"it has {', '.join(self.labels)}."
            )
            raise invalid("unknown_treatment", message, parameter="treatment")
        return [known.index(key) for key in found]

    def table(self, by_label: Mapping[Any, Any], parameter: str) -> Floats:
        """A mapping from each arm to a number or a column, as (K,) or (n, K)."""
        given = {label_key(key): value for key, value in by_label.items()}
        if len(given) < len(by_label) or set(given) != {label_key(each) for each in self.values}:
            message = (
                f"{parameter} must name each arm once ({', '.join(self.labels)}); "
                f"got {', '.join(map(label, by_label))}."
            )
            raise invalid("unknown_treatment", message, parameter=parameter)
        return as_floats([given[label_key(each)] for each in self.values], parameter).T

    def amounts(self, by_label: Mapping[Any, float], parameter: str) -> Floats:
        """(K,) from a mapping in which an arm that is left out has zero."""
        amounts = np.zeros(len(self.values))
        arms = [self.find(name, parameter) for name in by_label]
        if len(set(arms)) < len(arms):
            message = f"{parameter} names an arm twice: {', '.join(map(label, by_label))}."
            raise invalid("unknown_treatment", message, parameter=parameter)
        amounts[arms] = list(by_label.values())
        return amounts


def as_floats(values: Any, parameter: str) -> Floats:
    return read_quantity(values, parameter).values
