"""Feather's first version, which R's `feather` package writes. Polars reads only the second.

The fields are numbered as in Arrow's `feather.fbs`. PyArrow reads it too, but has deprecated it.
"""

import struct
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

MAGIC = b"FEA1"

_NUMBERS = dict(enumerate(["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"], 1))
_BOOLEAN, _TEXT, _BINARY = 0, 11, 12
_CATEGORY, _TIMESTAMP, _DATE, _TIME = 1, 2, 3, 4
_NANOSECONDS = (10**9, 10**6, 10**3, 1)  # in each unit of time
_FIRST_PADDED_VERSION = 2


@dataclass(frozen=True)
class _Fields:
    """A FlatBuffers table. A field that is absent has the value 0."""

    buffer: bytes
    start: int

    def number(self, field: int, kind: Literal["b", "i", "q"]) -> int:
        return self._read(kind, at) if (at := self._place(field)) else 0

    def child(self, field: int) -> "_Fields":
        return _Fields(self.buffer, self._follow(self._place(field)))

    def children(self, field: int) -> list["_Fields"]:
        at = self._follow(self._place(field))
        places = range(at + 4, at + 4 + 4 * self._read("I", at), 4)
        return [_Fields(self.buffer, self._follow(each)) for each in places]

    def text(self, field: int) -> str:
        if not (at := self._place(field)):
            return ""
        at = self._follow(at)
        return self.buffer[at + 4 : at + 4 + self._read("I", at)].decode()

    def _place(self, field: int) -> int:
        index = self.start - self._read("i", self.start)
        is_listed = 4 + 2 * field < self._read("H", index)
        offset = self._read("H", index + 4 + 2 * field) if is_listed else 0
        return offset and self.start + offset

    def _follow(self, at: int) -> int:
        return at + self._read("I", at)

    def _read(self, kind: str, at: int) -> int:
        return int(struct.unpack_from(f"<{kind}", self.buffer, at)[0])


def read_feather(content: bytes) -> pl.DataFrame:
    if not content.endswith(MAGIC):
        raise ValueError("its end is missing")
    metadata = content[-8 - int.from_bytes(content[-8:-4], "little") : -8]
    table = _Fields(metadata, int.from_bytes(metadata[:4], "little"))
    padding = 8 if table.number(3, "i") >= _FIRST_PADDED_VERSION else 1
    return pl.DataFrame([_column(content, each, padding) for each in table.children(2)])


def _column(content: bytes, column: _Fields, padding: int) -> pl.Series:
    values, kind = _array(content, column.child(1), padding), column.number(2, "b")
    if kind == _CATEGORY:
        values = _array(content, column.child(3).child(0), padding).gather(values)
    elif kind == _DATE:
        values = values.cast(pl.Date)
    elif kind == _TIME:
        values = (values.cast(pl.Int64) * _NANOSECONDS[column.child(3).number(0, "b")]).cast(
            pl.Time
        )
    elif kind == _TIMESTAMP:
        details = column.child(3)
        step = _NANOSECONDS[details.number(0, "b")]
        microseconds = values * (step // 1000) if step > 1 else values // 1000
        values = microseconds.cast(pl.Datetime("us", details.text(1) or None))
    return values.alias(column.text(0))


def _array(content: bytes, array: _Fields, padding: int) -> pl.Series:
    """Which rows have a value, if some have none; then where each text starts; then the values."""
    kind, at, n_rows = array.number(0, "b"), array.number(2, "q"), array.number(3, "q")

    def take(dtype: str, count: int) -> np.ndarray:
        nonlocal at
        taken = np.frombuffer(content, f"<{dtype}", count, at)
        at += -(-taken.nbytes // padding) * padding
        return taken

    def take_bits() -> np.ndarray:
        return np.unpackbits(take("u1", -(-n_rows // 8)), count=n_rows, bitorder="little").view(
            bool
        )

    is_null = ~take_bits() if array.number(4, "q") else np.zeros(n_rows, dtype=bool)
    if kind in (_TEXT, _BINARY):
        edges = (take("i4", n_rows + 1).astype(np.int64) + at).tolist()
        values = pl.Series(list(map(content.__getitem__, map(slice, edges, edges[1:]))))
        values = values.cast(pl.String) if kind == _TEXT else values
    else:
        values = pl.Series(take_bits() if kind == _BOOLEAN else take(_NUMBERS[kind], n_rows).copy())
    return values.scatter(np.flatnonzero(is_null), None)
