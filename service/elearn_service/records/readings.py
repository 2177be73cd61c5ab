"""A covariate's value, and where it came from."""

from dataclasses import dataclass, field

from elearn_service.records.gaps import GapError

Value = bool | int | float | str


def figure(number: float, digits: int = 3) -> str:
    """Rounded, and without an exponent at any size that a clinician meets."""
    return f"{float(f'{number:.{digits}g}'):.12g}"


@dataclass(frozen=True)
class Reading:
    """`notes` are for information. A `doubt` is grave enough to hold back a proposal."""

    value: Value | None
    unit: str = ""
    date: str = ""
    notes: list[str] = field(default_factory=list)
    doubt: str | None = None
    gap: GapError | None = None

    @property
    def shown(self) -> str:
        value = figure(self.value, 5) if isinstance(self.value, float) else str(self.value)
        return value if self.unit in ("", "1") else f"{value} {self.unit}"
