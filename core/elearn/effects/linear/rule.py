"""A linear rule as it is stored."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from elearn.data.sample import Sample
from elearn.effects.linear.refit import Refit
from elearn.effects.linear.scorer import LinearScorer
from elearn.effects.rule import Frame
from elearn.numerics.arrays import Floats
from elearn.results import Record


class Inference(Record):
    """The unpenalized refit. `covariance` is a lower triangle over its flattened coefficients."""

    coefficients: list[list[float]]
    covariance: list[list[float]]
    degrees_of_freedom: int = Field(ge=1, lt=2**53)

    def as_refit(self) -> Refit:
        return Refit(np.array(self.coefficients), self.covariance_matrix(), self.degrees_of_freedom)

    def covariance_matrix(self) -> Floats:
        matrix = np.zeros((len(self.covariance),) * 2)
        for at, row in enumerate(self.covariance):
            matrix[at, : at + 1] = matrix[: at + 1, at] = row
        return matrix


class LinearRule(Record):
    """Effects are `design[columns] @ coefficients @ coding'`, in the outcome's units and sign.

    Where `gives_effects` is false they only rank the arms, and their size means nothing.
    """

    kind: Literal["linear"] = "linear"
    gives_effects: bool
    columns: list[int] = Field(min_length=1)
    coding: list[list[float]]
    coefficients: list[list[float]]
    penalty_strength: float | None
    inference: Inference | None

    @classmethod
    def of(
        cls,
        sample: Sample,
        coefficients: Floats,
        strength: float | None,
        refit: Refit | None = None,
        *,
        gives_effects: bool = True,
    ) -> Self:
        """From coefficients (rule terms, K - 1) in the sample's standard units."""
        inference = refit and Inference(
            coefficients=(refit.coefficients * sample.scale).tolist(),
            covariance=[
                row[: at + 1].tolist() for at, row in enumerate(refit.covariance * sample.scale**2)
            ],
            degrees_of_freedom=refit.degrees_of_freedom,
        )
        return cls(
            gives_effects=gives_effects,
            columns=sample.encoding.rule_columns.tolist(),
            coding=sample.coding.tolist(),
            coefficients=(coefficients * sample.scale).tolist(),
            penalty_strength=strength,
            inference=inference,
        )

    def scorer(self, frame: Frame) -> LinearScorer:
        inference = self.inference if self.gives_effects else None
        return LinearScorer(
            frame,
            np.array(self.columns, dtype=np.int64),
            np.array(self.coding),
            np.array(self.coefficients),
            inference.as_refit() if inference else None,
        )

    def check(self, frame: Frame) -> None:
        """Refuse a rule that does not fit this design and these arms."""
        width, n_arms = 1 + len(frame.terms), frame.n_arms
        if (
            self.columns[0] != 0
            or self.columns != sorted(set(self.columns))
            or self.columns[-1] >= width
        ):
            raise ValueError("the rule's columns must be design columns, rising from 0")
        _require_shape("coding", self.coding, n_arms, n_arms - 1)
        basis = np.column_stack([np.full(n_arms, n_arms**-0.5), self.coding])
        if np.abs(basis).max() > 1.01 or not np.allclose(basis.T @ basis, np.eye(n_arms)):
            raise ValueError("the rule's coding must be orthonormal and sum to zero over the arms")
        _require_shape("coefficients", self.coefficients, len(self.columns), n_arms - 1)
        if self.inference is None:
            return
        _require_shape("refit", self.inference.coefficients, len(self.columns), n_arms - 1)
        size = len(self.columns) * (n_arms - 1)
        if [len(row) for row in self.inference.covariance] != list(range(1, size + 1)):
            raise ValueError(f"the rule's covariance must be a lower triangle of {size} rows")
        eigenvalues = np.linalg.eigvalsh(self.inference.covariance_matrix())
        if not eigenvalues[0] >= -1e-6 * eigenvalues[-1]:
            raise ValueError("the rule's covariance must be positive semidefinite")


def _require_shape(name: str, rows: list[list[float]], height: int, width: int) -> None:
    if len(rows) != height or any(len(row) != width for row in rows):
        raise ValueError(f"the rule's {name} must be {height} by {width}")
