"""What an upload may say about its file, in place of each guess."""

from typing import Literal, Self

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from elearn.features.numerals import DecimalMark

Format = Literal[
    "delimited", "excel", "parquet", "arrow", "json", "sas7bdat", "xpt", "spss", "por", "stata", "r"
]

DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
}


def is_time_zone(name: str) -> bool:
    try:
        pl.Series([0]).cast(pl.Datetime("ms")).dt.convert_time_zone(name)
    except (pl.exceptions.PolarsError, ValueError):
        return False
    return name not in ("", "*")


class ReadOptions(BaseModel):
    """Every field is optional, and is detected from the content when absent."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Format | None = None
    encoding: str | None = Field(default=None, description="Such as `utf-8` or `cp1251`.")
    delimiter: str | None = Field(
        default=None,
        description="One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.",
    )
    decimal: DecimalMark | None = Field(
        default=None, description="The decimal mark. The other mark then separates thousands."
    )
    header_row: int | None = Field(
        default=None,
        ge=0,
        le=10_000,
        description="The row of the file that names the columns, from 1; 0 if there is none.",
    )
    sheet: str | None = Field(
        default=None,
        description="A sheet, or a data frame of an R file, by name or position from 1.",
    )
    missing_values: list[str] = Field(
        default=[], description="More cell values that mean missing, such as `-99`."
    )
    column_missing_values: list[str] = Field(
        default=[], description="The same for one column each, such as `crp=-1`."
    )
    literal_values: list[str] = Field(
        default=[], description="Cell values that do not mean missing, such as an arm called `NA`."
    )
    blank_means_no: list[str] = Field(default=[], description="Flags that are `Y` or blank.")
    blank_means: list[str] = Field(
        default=[], description="What a column's blanks mean, if not missing, such as `dx2=none`."
    )
    time_zone: str | None = Field(
        default=None,
        description="Such as `Europe/Berlin`: where to read the instants of R, Parquet and Arrow.",
    )
    use_limits: bool = Field(
        default=False, description="Whether to read `<5` and `>60` among numbers as 5 and 60."
    )
    numeric_columns: list[str] = Field(
        default=[], description="Columns to read as numbers, with `(1.5)` and `1.5-` as negative."
    )
    categorical_columns: list[str] = Field(default=[], description="Columns to read as labels.")
    text_columns: list[str] = Field(default=[], description="Columns to keep as written.")
    value_labels: bool = Field(
        default=True, description="Whether to use the value labels of a statistical file."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise ValueError("is not a known text encoding") from None
        return encoding

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and not is_time_zone(zone):
            raise ValueError("is not a known time zone, such as Europe/Berlin")
        return zone

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is None:
            return None
        delimiter = DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise ValueError("must be one ASCII character, or comma, semicolon, tab, pipe or space")
        return delimiter

    @model_validator(mode="after")
    def _one_type_a_column(self) -> Self:
        lists = (self.numeric_columns, self.categorical_columns, self.text_columns)
        if len(set().union(*lists)) < sum(len(set(names)) for names in lists):
            raise ValueError("a column may be given only one type")
        return self
