"""Functions as sums of pieces, each a product of simple factors.

A factor reads one input: a column of the design, or past those an index, which is a weighted sum
of the columns.
"""

from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import Field

from elearn.numerics.records import Record

Kind = Literal["line", "above", "below", "rise", "fall", "bump"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MAX_FACTORS = 8


class Factor(NamedTuple):
    """With `u = (input - knot) / width`: `u`, `u > 0`, `u <= 0`, `max(u, 0)`, `max(-u, 0)` or
    `exp(-u^2 / 2)`, in the order of the kinds. Drivers are measured from its `typical` value.
    """

    input: Annotated[int, Field(ge=1, lt=2**31)]
    kind: Kind
    knot: float = 0.0
    width: Annotated[float, Field(ge=1e-6)] = 1.0
    typical: float = 0.0


Product = tuple[Factor, ...]


class Piece(NamedTuple):
    """A product, kept within its limits if it has any. Without factors it is 1."""

    factors: Annotated[Product, Field(max_length=MAX_FACTORS)]
    limits: tuple[float, float] | None = None


class PieceSum(Record):
    """`weights` is (pieces, outputs), and `indexes` is (indexes, design columns)."""

    indexes: list[list[float]]
    pieces: list[Piece] = Field(min_length=1)
    weights: list[list[float]]

    def check(self, width: int, n_outputs: int) -> None:
        """Refuse anything that would read or write out of bounds."""
        if len(self.weights) != len(self.pieces) or any(
            len(row) != n_outputs for row in self.weights
        ):
            raise ValueError(f"each piece needs {n_outputs} weights")
        if any(len(index) != width or index[0] for index in self.indexes):
            raise ValueError(f"each index needs {width} weights, the first of them zero")
        for factors, limits in self.pieces:
            if any(factor.input >= width + len(self.indexes) for factor in factors):
                raise ValueError("a piece refers to an input that does not exist")
            if limits and limits[0] > limits[1]:
                raise ValueError("a piece's limits must be in order")
