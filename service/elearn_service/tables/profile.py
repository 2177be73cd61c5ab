"""What a stored table holds, and how its file was read."""

from typing import Literal

from pydantic import Field

from elearn.features.numerals import DecimalMark
from elearn.features.schema import ColumnReading
from elearn.features.values import is_missing
from elearn.results import Record
from elearn_service.tables.options import Format, ReadOptions

Compression = Literal["gzip", "zip", "bzip2", "xz", "zstd", "zlib"]
ColumnType = Literal["numeric", "categorical", "date", "text"]
CautionCode = Literal[
    "identifier",
    "date",
    "free_text",
    "non_numeric_cells",
    "numbers_with_units",
    "leading_zeros",
    "numeric_code",
    "coded_categories",
    "serial_dates",
    "blank_flag",
]
# A job may use a column with one of these, and its model repeats the caution as a warning.
ADVISORY = frozenset({"coded_categories", "serial_dates", "blank_flag"})


class TableNotice(Record):
    """Something about the reading that the uploader should check."""

    code: str
    message: str
    column: str | None = None


class Caution(Record):
    """Why a column cannot, or perhaps should not, serve as a covariate as it stands."""

    code: CautionCode
    message: str


class Level(Record):
    """One value of a column, and how often it occurs."""

    label: str
    n_rows: int


class Cell(Record):
    """A cell as written. Rows count from 1, after the header and without empty rows."""

    row: int
    value: str


class ColumnProfile(Record):
    """One column. Numeric ones are stored as numbers, and all others as strings."""

    name: str
    type: ColumnType
    n_missing: int
    n_distinct: int
    minimum: float | None = None
    median: float | None = None
    maximum: float | None = None
    levels: list[Level] = Field(
        default=[], description="The commonest values of a category, or of a number with few."
    )
    description: str | None = Field(default=None, description="The file's variable label.")
    value_labels: dict[str, str] = Field(default={}, description="The file's labels, by code.")
    missing_values: dict[str, int] = Field(
        default={}, description="The words that were read as missing, with their counts."
    )
    non_numeric_cells: list[Cell] = Field(
        default=[], description="The first cells that keep a column of numbers from being numeric."
    )
    caution: Caution | None = None
    reading: ColumnReading | None = Field(
        default=None, description="Its unit, codes for missing and so on, which a model keeps."
    )
    respelled: str | None = Field(
        default=None, description="A cell such as `1.10`, whose spelling its number does not keep."
    )

    def known_reading(self) -> ColumnReading:
        """A dataset stored before readings were kept still lists its words for missing."""
        words = [word for word in self.missing_values if not is_missing(word)]
        return self.reading or ColumnReading(missing_values=words)


class Detected(Record):
    """How the file was read. A field that does not apply to its format is null."""

    format: Format
    compression: Compression | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = None
    sheet: str | None = None
    sheets: list[str] | None = None


class TableProfile(Record):
    """A table's shape, columns and reading."""

    n_rows: int
    columns: list[ColumnProfile]
    detected: Detected
    warnings: list[TableNotice] = Field(description="Those that can change an answer are first.")
    options: ReadOptions | None = Field(default=None, description="As the upload gave them.")

    def by_name(self) -> dict[str, ColumnProfile]:
        return {column.name: column for column in self.columns}
