"""Numbers as they are written in sentences."""

from decimal import Decimal
from itertools import chain


def plain(number: float) -> str:
    """Three significant digits, and never an exponent."""
    return format(Decimal(f"{number + 0.0:.3g}"), "f")


def with_interval(estimate: float, low: float, high: float) -> str:
    return f"{plain(estimate)} (95% interval {plain(low)} to {plain(high)})"


def percent(share: float) -> str:
    return f"{share:.1%}" if 1e-9 < share < 0.1 or 0.99 < share < 1 - 1e-9 else f"{share:.0%}"


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"


def roundest(number: float, reach: float) -> float:
    """The number with the fewest significant digits within `reach` of this one."""
    candidates = chain([0.0], (float(f"{number:.{digits}e}") for digits in range(17)))
    return next(each for each in candidates if abs(each - number) <= reach)
