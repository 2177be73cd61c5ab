"""Conversions between UCUM units, but only those that hold whatever is being measured.

By UCUM's algebra alone, an HbA1c of 53 mmol/mol is 5.3% (it is 7.0%), a filtration rate needs no
body surface, and an equivalent is a mole. A binding has to state such conversions itself.
"""

import math
import re
import threading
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


def is_ucum(code: str) -> bool:
    with _lock:
        return _parse(code) is not None


@lru_cache(maxsize=1024)
def scale_between(source: str, target: str) -> Scale | None:
    """None where no conversion is sure to be right."""
    if _spelling(source) == _spelling(target):
        return Scale()
    with _lock:
        first, second = _read(_spelling(source)), _read(_spelling(target))
        if first is None or second is None or first.kind != second.kind:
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
    plain = _COUNTED.sub("1", code)
    plain = _ANNOTATION.sub(lambda note: note[0].replace("_", "").lower(), plain)
    return f"1{plain}" if plain.startswith("/") else plain


def _read(code: str) -> _Unit | None:
    if (tree := _parse(code)) is None:
        return None
    atoms = set(map(str, tree.scan_values(lambda token: token.type.startswith("UNIT"))))
    if not atoms <= TRUSTED_ATOMS or (atoms & _WITH_AN_OFFSET and code not in _WITH_AN_OFFSET):
        return None
    registry = _transformer().ureg
    try:
        quantity = registry.Quantity(_transformer().transform(tree))
        size = float(quantity.magnitude)
    except Exception:  # the library has no one kind of error
        return None
    # Sides are compared apart, so that a ratio of masses is not taken for one of moles.
    above = below = registry.dimensionless
    for name, power in quantity.unit_items():
        if power > 0:
            above = above * registry.Unit(name) ** power
        else:
            below = below * registry.Unit(name) ** power
    marks = {each.lower() for each in atoms} & _ONLY_TO_THEMSELVES
    kind = (above.dimensionality, below.dimensionality, marks, _ANNOTATION.findall(code))
    return _Unit(size, quantity.units, kind)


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
