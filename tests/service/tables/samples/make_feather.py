"""Writes the samples that only PyArrow can. It is no dependency, so install it elsewhere."""

import datetime
from zoneinfo import ZoneInfo

import pyarrow as pa
from pyarrow import feather

MIDNIGHT = datetime.datetime(2024, 1, 31, tzinfo=ZoneInfo("Europe/Berlin"))
TABLE = pa.table(
    {
        "arm": pa.array(["Placebo", "Drug", None] * 3).dictionary_encode(),
        "site": ["Zürich", None, "Málaga"] * 3,
        "age": pa.array([61, None, 55] * 3, pa.int16()),
        "change": [-1.5, 0.25, 3.0] * 3,
        "smoker": [True, None, False] * 3,
        "born": [datetime.date(1960, 5, 17), None, None] * 3,
        "seen": pa.array([MIDNIGHT, None, None] * 3, pa.timestamp("ms", "Europe/Berlin")),
    }
)

feather.write_feather(TABLE, "version_1.feather", version=1)
feather.write_feather(TABLE, "version_2.feather")
