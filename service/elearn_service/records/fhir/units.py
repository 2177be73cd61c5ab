"""Conversions between UCUM units, but only those that hold whatever is being measured.

By UCUM's algebra alone, an HbA1c of 53 mmol/mol is 5.3% (it is 7.0%), a filtration rate needs no
body surface, and an equivalent is a mole. A binding has to state such conversions itself.
"""

import math
import re
import threading
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

# The library misreads some rarer units, such as `[Cal]`. Tests hold these to UCUM's definitions.
TRUSTED_ATOMS = frozenset(
    {"10*", "10^", "%", "[ppm]", "g", "[lb_av]", "[oz_av]", "[stone_av]", "m", "[in_i]", "[ft_i]"}
    | {"L", "l", "s", "min", "h", "d", "wk", "mo", "a", "mol", "eq", "osm", "U", "kat"}
    | {"[IU]", "[iU]", "Pa", "bar", "m[Hg]", "m[H2O]", "K", "Cel", "[degF]", "J", "cal"}
)
_ONLY_TO_THEMSELVES = frozenset({"eq", "osm", "[iu]"})
_WITH_AN_OFFSET = frozenset({"Cel", "[degF]"})
_ANNOTATION = re.compile(r"\{[^}]*\}")
# Not any note in this place: `{Log_copies}/mL` is not `{copies}/mL`.
_COUNTED = re.compile(r"^\{(#|(beat|breath|cell|count|score)s?|copies)\}(?=/|$)", re.IGNORECASE)
# The library would spend minutes on `10*999999999`, or on nested powers.
_COSTLY = re.compile(r"\)[-+]?[0-9]|[0-9]{5}|[^./(0-9][0-9]{3}")
_LONGEST = 40
# How laboratories write what UCUM spells otherwise. None of these has a second meaning.
_RESPELLINGS = [
    (re.compile(pattern), ucum)
    for pattern, ucum in (
        (r"²|(?<=m)[*^]2$", "2"),
        (r"[µμ]", "u"),
        (r"(?i)^ml/min(ute)? ?(/|per) ?[({]?1[.,]73[ _.*]?(m2|sq\.? ?m)[)}]?$", "mL/min/{1.73_m2}"),
        (r"(?i)^mm ?hg$", "mm[Hg]"),
    )
]

_lock = threading.Lock()


class Scale(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, value: float) -> float:
        return value * self.factor + self.offset


class _Unit(NamedTuple):
    size: float
    unit: Any
    kind: object
    is_fraction: bool


def is_ucum(code: str) -> bool:
    with _lock:
        return _parse(code) is not None


def is_same_unit(one: str, other: str) -> bool:
    """By their spelling alone, so either may be display text."""
    return max(len(one), len(other)) <= _LONGEST and _spelling(one) == _spelling(other)


def scale_between(source: str, target: str) -> Scale | None:
    """None where no conversion is sure to be right."""
    return _scale_between(source, target) if max(len(source), len(target)) <= _LONGEST else None


@lru_cache(maxsize=1024)
def _scale_between(source: str, target: str) -> Scale | None:
    if is_same_unit(source, target):
        return Scale()
    with _lock:
        first, second = _read(_spelling(source)), _read(_spelling(target))
        if first is None or second is None:
            return None
        if first.kind != second.kind and not (first.is_fraction and second.is_fraction):
            return None
        quantity = _transformer().ureg.Quantity
        try:
            zero, one = (quantity(each, first.unit).m_as(second.unit) for each in (0.0, first.size))
        except OverflowError:
            return None
    factor = float(f"{(one - zero) / second.size:.12g}")
    return Scale(factor, float(f"{zero / second.size:.12g}")) if 0 < factor < math.inf else None


@cache
def load_units_soon() -> None:
    """The library takes most of a second to load, which a clinician should not wait for."""
    threading.Thread(target=scale_between, args=("g", "kg"), name="units", daemon=True).start()


def _spelling(code: str) -> str:
    """`{beats}/min` is `/min`, since the observation says what is counted. Other notes matter."""
    plain = _COUNTED.sub("1", code.strip())
    for pattern, ucum in _RESPELLINGS:
        plain = pattern.sub(ucum, plain)
    plain = _ANNOTATION.sub(lambda note: note[0].replace("_", "").lower(), plain)
    return f"1{plain}" if plain.startswith("/") else plain


def _read(code: str) -> _Unit | None:
    if (tree := _parse(code)) is None:
        return None
    atoms = set(map(str, tree.scan_values(lambda token: token.type.startswith("UNIT"))))
    if not atoms <= TRUSTED_ATOMS or (atoms & _WITH_AN_OFFSET and code not in _WITH_AN_OFFSET):
        return None
    try:
        quantity = _quantity(tree)
        size = float(quantity.magnitude)
        # Sides are compared apart, so that a ratio of masses is not taken for one of moles.
        above, below = (_side(tree, sign) for sign in (1, -1))
    except Exception:  # the library has no one kind of error
        return None
    notes = _ANNOTATION.findall(code)
    # A percentage does not say of what. Only of volumes, as in a haematocrit, is that understood.
    plain = [(_transformer().ureg.Unit(each).dimensionality, set[str]()) for each in ("", "liter")]
    is_fraction = above == below and above in plain and not notes
    return _Unit(size, quantity.units, (above, below, notes), is_fraction)


def _side(tree: Any, sign: int) -> tuple[object, set[str]]:
    """What is measured above the bar, or below it."""
    product, marks = _transformer().ureg.dimensionless, set[str]()
    for unit, power in _factors(tree):
        if power * sign > 0:
            product *= _quantity(unit).units ** abs(power)
            marks |= {unit.children[-1].lower()} & _ONLY_TO_THEMSELVES
    return product.dimensionality, marks


def _factors(tree: Any, power: int = 1) -> Iterator[tuple[Any, int]]:
    """Each unit as it is written, with its power. The library would cancel `g/g` to nothing."""
    if isinstance(tree, str):
        return
    if tree.data == "simple_unit":
        yield tree, power
    elif tree.data == "annotatable":
        yield from _factors(tree.children[0], power * int(tree.children[1]))
    else:
        for child in tree.children:
            power = -power if child == "/" else power
            yield from _factors(child, power)


def _quantity(tree: Any) -> Any:
    return _transformer().ureg.Quantity(_transformer().transform(tree))


def _parse(code: str) -> Any | None:
    from ucumvert import InvalidUcumError, parse_ucum

    if len(code) > _LONGEST or _COSTLY.search(_ANNOTATION.sub("", code)):
        return None
    try:
        return parse_ucum(code, _parser())
    except InvalidUcumError:
        return None


@cache
def _parser() -> Any:
    from ucumvert import get_ucum_parser

    return get_ucum_parser()


@cache
def _transformer() -> Any:
    from ucumvert import UcumToPintTransformer

    return UcumToPintTransformer()
