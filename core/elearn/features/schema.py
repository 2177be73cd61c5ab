"""The stored description of covariates and of the design's terms."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from elearn.features.numerals import DecimalMark
from elearn.results import Record


class ColumnReading(Record):
    """How a column's cells were written. A patient's value is read by the same rules."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    unit: str | None = Field(default=None, description="A value may carry it, and no other.")
    decimal: DecimalMark | None = Field(
        default=None, description="Set where numbers had a decimal comma or grouped thousands."
    )
    missing_values: list[str] = Field(default=[], description="Words and codes for missing.")
    missing_ranges: list[tuple[float | None, float | None]] = Field(
        default=[], description="Ranges of codes for missing. Null is an open end."
    )
    literal_values: list[str] = Field(default=[], description="Levels that only look missing.")
    use_limits: bool = Field(default=False, description="Whether `<5` is read as 5.")
    accounting_signs: bool = Field(
        default=False, description="Whether `(1.5)` and `1.5-` are read as -1.5."
    )
    blank: str | None = Field(default=None, description="What a blank means, if not missing.")
    as_written: bool = Field(default=False, description="Whether case tells levels apart.")

    @property
    def has_notation(self) -> bool:
        """Whether it says how numbers are written."""
        return bool(self.unit or self.decimal or self.use_limits or self.accounting_signs)


class Covariate(Record):
    """A column that the model needs for every patient."""

    name: str
    type: Literal["numeric", "categorical"]
    modifier: bool = Field(description="Whether the rule may use it, or it only adjusts.")
    n_missing: int = Field(ge=0)
    typical: float | str = Field(description="The median, or the most common level.")
    minimum: float | None = None
    maximum: float | None = None
    levels: list[str] = Field(default=[])
    rare_values: list[float | str | None] = Field(
        default=[], description="Values too rare for an effect of their own; null is missing."
    )
    aliases: dict[str, str] = Field(default={}, description="Other spellings of a value.")
    codes: list[float] | None = Field(
        default=None, description="A yes/no or coded number's values; none lies between them."
    )
    reading: ColumnReading | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.type == "categorical":
            if self.typical not in self.levels or len(set(self.levels)) < len(self.levels):
                raise ValueError("levels must be distinct and include the typical one")
            if not {*self.aliases.values(), *self.rare_values} <= {*self.levels, None}:
                raise ValueError("aliases and rare values must be levels")
            if self.reading and self.reading.blank not in (None, *self.levels):
                raise ValueError("what a blank means must be a level")
        elif isinstance(self.typical, str) or self.minimum is None or self.maximum is None:
            raise ValueError("a numeric covariate needs a numeric typical value and a range")
        elif not self.minimum <= self.typical <= self.maximum:
            raise ValueError("the typical value must lie within the range")
        elif any(isinstance(value, str) for value in self.rare_values):
            raise ValueError("a numeric covariate's rare values must be numbers")
        return self


class Curve(Record):
    """`sum_d polynomial[d] u^d + sum_k weights[k] max(u - knots[k], 0)^3`."""

    polynomial: tuple[float, float, float, float]
    knots: list[float] = Field(default=[])
    weights: list[float] = Field(default=[])

    @model_validator(mode="after")
    def _has_a_weight_per_knot(self) -> Self:
        if len(self.knots) != len(self.weights):
            raise ValueError("a curve needs one weight per knot")
        return self


class Term(Record):
    """A design column: `u = (source - center) / scale`, then its curve if it has one.

    The source is the covariate's value (its typical value where missing), or an indicator of a
    level or of missingness. `scale` may be negative; see `features.encoding`.
    """

    name: str
    covariate: int = Field(ge=0)
    source: Literal["value", "level", "missing"]
    level: int = Field(default=0, ge=0)
    center: float
    scale: float
    curve: Curve | None = None

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("a term's scale cannot be zero")
        return self
