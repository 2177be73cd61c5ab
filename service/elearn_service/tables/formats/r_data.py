"""R's `.rds` and `.RData`. The parser is pure Python and evaluates nothing."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from rdata.parser import CharFlags, RObject, RObjectType

from elearn.codes import Code
from elearn.features.values import label
from elearn_service.tables.errors import unreadable, unsupported
from elearn_service.tables.formats.native import plain_cells
from elearn_service.tables.formats.r_parser import parse
from elearn_service.tables.formats.sheets import choose_sheet
from elearn_service.tables.options import Format, is_time_zone
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawColumn, RawTable, Reading
from elearn_service.tables.wording import quote

NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    parsed = parse(path.read_bytes())
    native = reading.options.encoding or parsed.extra.encoding or "utf-8"
    objects = _Objects(native)
    frames = objects.data_frames(parsed.object)
    if not frames:
        raise unsupported("an R file without a data frame")
    names = list(frames)
    sizes = {name: objects.n_rows(frame) * len(frame.value) for name, frame in frames.items()}
    name = choose_sheet(names, sizes.__getitem__, reading)
    reading.limits.check_shape(objects.n_rows(frames[name]), len(frames[name].value))
    columns = list(objects.columns(frames[name], reading))
    detected = Detected(format=file_format, sheet=name or None, sheets=names if name else None)
    return RawTable(columns, detected)


def _local_times(name: str, seconds: pl.Series, zones: list[str], reading: Reading) -> pl.Series:
    """R keeps seconds since 1970, and no zone where it used that of its own machine."""
    zone = reading.options.time_zone or next(filter(is_time_zone, zones[:1]), None)
    if zone is None:
        message = (
            f"{quote(name)} names no known time zone, so its times were read in UTC, and a date "
            "may be a day off. Upload the file again with `time_zone`, such as Europe/Berlin."
        )
        reading.warn(Code.TIME_ZONE_ASSUMED, message, name)
    instants = (seconds.cast(pl.Float64) * 1000).round().cast(pl.Int64, strict=False)
    local = instants.cast(pl.Datetime("ms")).dt.convert_time_zone(zone or "UTC")
    return local.dt.replace_time_zone(None)


class _Objects:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def data_frames(self, top: RObject) -> dict[str, RObject]:
        """The file's one data frame, or those among its saved objects or in its list."""
        if self._is_frame(top):
            return {"": top}
        members = self._pairs(top)
        if top.info.type is RObjectType.VEC and not self._strings(top, "class"):
            names = self._strings(top, "names") or map(str, range(1, len(top.value) + 1))
            members = dict(zip(names, top.value, strict=True))
        return {name: each for name, each in members.items() if self._is_frame(each)}

    def n_rows(self, frame: RObject) -> int:
        rows = self._attributes(frame)["row.names"].value
        is_compact = len(rows) == 2 and np.ma.is_masked(rows[0])
        return abs(int(rows[1])) if is_compact else len(rows)

    def columns(self, frame: RObject, reading: Reading, prefix: str = "") -> Iterator[RawColumn]:
        n_rows = self.n_rows(frame)
        if not prefix and (row_names := self._strings(frame, "row.names")):
            yield RawColumn("", plain_cells(pl.Series(row_names)))
        for name, vector in zip(self._strings(frame, "names"), frame.value, strict=True):
            if self._is_frame(vector):
                yield from self.columns(vector, reading, f"{prefix}{name}.")
            elif vector.info.type in (*NUMBERS, RObjectType.STR):
                yield from self._split(prefix + name, vector, n_rows, reading)
            else:
                message = f"{quote(name)} holds R objects and not values, so it was left out."
                reading.warn(Code.COLUMN_LEFT_OUT, message, name)

    def _split(
        self, name: str, vector: RObject, n_rows: int, reading: Reading
    ) -> Iterator[RawColumn]:
        """A matrix, such as `Surv(time, status)`, gives a column for each of its own."""
        cells, attributes = self._cells(name, vector, reading), self._attributes(vector)
        if len(cells) > n_rows > 0:
            known = attributes["dimnames"].value[-1] if "dimnames" in attributes else None
            parts = self._values(known).to_list() if known and known.value else []
            for at in range(len(cells) // n_rows):
                part = parts[at] if parts else at + 1
                yield RawColumn(f"{name}.{part}", cells.slice(at * n_rows, n_rows))
            return
        column = RawColumn(name, cells, next(iter(self._strings(vector, "label")), None))
        column.unit = next(iter(self._strings(vector, "units")), None)
        column.is_factor = "factor" in self._strings(vector, "class")
        # haven keeps what SPSS and Stata declare.
        if "labels" in attributes and reading.options.value_labels:
            codes, texts = (
                self._values(attributes["labels"]),
                self._strings(attributes["labels"], "names"),
            )
            pairs = zip(codes, texts, strict=False)
            column.value_labels = {
                label(code): text for code, text in pairs if code is not None and text
            }
        if "na_values" in attributes:
            column.missing_values = list(map(label, self._values(attributes["na_values"])))
        if "na_range" in attributes:
            low, high = (
                end if math.isfinite(end) else None for end in attributes["na_range"].value
            )
            column.missing_ranges = [(low, high)]
        yield column

    def _cells(self, name: str, vector: RObject, reading: Reading) -> pl.Series:
        values, classes = self._values(vector), self._strings(vector, "class")
        if "factor" in classes:
            levels = self._values(self._attributes(vector)["levels"])
            values = levels.gather(values - 1)
        elif "integer64" in classes:
            whole = np.ma.getdata(vector.value).astype(np.float64).view(np.int64)
            values = pl.Series(whole).replace(np.iinfo(np.int64).min, None)
        elif "Date" in classes and values.dtype.is_numeric():
            values = values.floor().cast(pl.Int32, strict=False).cast(pl.Date)
        elif "POSIXct" in classes and values.dtype.is_numeric():
            values = _local_times(name, values, self._strings(vector, "tzone"), reading)
        return plain_cells(values)

    def _values(self, vector: RObject) -> pl.Series:
        if vector.info.type is RObjectType.STR:
            return pl.Series(list(map(self._text, vector.value)), dtype=pl.String)
        data = np.ma.getdata(vector.value)
        values = pl.Series(data.astype(data.dtype.newbyteorder("=")), nan_to_null=True)
        return values.scatter(np.flatnonzero(np.ma.getmaskarray(vector.value)), None)

    def _text(self, characters: RObject) -> str | None:
        if characters.value is None:
            return None
        flags = characters.info.gp
        encoding = "utf-8" if flags & CharFlags.UTF8 else self.encoding
        try:
            return str(characters.value, "cp1252" if flags & CharFlags.LATIN1 else encoding)
        except (UnicodeDecodeError, LookupError):
            message = f"The file's text is not valid {encoding}. Set `encoding` to its own."
            raise unreadable("wrong_encoding", message, parameter="encoding") from None

    def _is_frame(self, each: RObject) -> bool:
        classes = [*self._strings(each, "class"), *self._strings(each, ".S3Class")]
        return each.info.type is RObjectType.VEC and "data.frame" in classes

    def _strings(self, each: RObject, attribute: str) -> list[str]:
        found = self._attributes(each).get(attribute)
        if found is None or found.info.type is not RObjectType.STR:
            return []
        return [self._text(characters) or "" for characters in found.value]

    def _attributes(self, each: RObject) -> dict[str, RObject]:
        return self._pairs(each.attributes)

    def _pairs(self, link: Any) -> dict[str, RObject]:
        """A linked list's values by name."""
        pairs = {}
        while link is not None and link.info.type is RObjectType.LIST:
            symbol = link.tag and (link.tag.referenced_object or link.tag)
            pairs[(symbol and self._text(symbol.value)) or ""] = link.value[0]
            link = link.value[1]
        return pairs
