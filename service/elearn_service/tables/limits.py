"""How large a table may be."""

from pydantic import BaseModel, ConfigDict, Field

from elearn_service.runtime.settings import Settings
from elearn_service.tables.errors import too_large

_DEFAULTS = Settings.model_construct()


class TableLimits(BaseModel):
    """Bounds on reading a file and on training from it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    max_bytes: int = Field(
        default=_DEFAULTS.max_upload_bytes, gt=0, description="As sent, and after decompression."
    )
    max_rows: int = Field(default=_DEFAULTS.max_rows, gt=0)
    max_columns: int = Field(default=_DEFAULTS.max_columns, gt=0)
    max_cells: int = Field(default=_DEFAULTS.max_cells, gt=0, description="Rows times columns.")
    max_levels: int = Field(
        default=_DEFAULTS.max_levels, gt=1, description="Of one categorical covariate."
    )
    max_arms: int = Field(default=_DEFAULTS.max_arms, gt=1)
    max_read_seconds: float = Field(default=_DEFAULTS.max_read_seconds, gt=0)
    max_read_memory_bytes: int = Field(default=_DEFAULTS.max_read_memory_bytes, gt=0)

    def check_bytes(self, n_bytes: int, *, unpacked: bool = False) -> None:
        if n_bytes > self.max_bytes:
            subject = "Once decompressed, the file" if unpacked else "The file"
            message = f"{subject} is larger than the limit of {self.max_bytes:,} bytes."
            raise too_large("too_many_bytes", message)

    def check_shape(self, n_rows: int, n_columns: int) -> None:
        for unit, count, limit in (
            ("columns", n_columns, self.max_columns),
            ("rows", n_rows, self.max_rows),
            ("cells", n_rows * n_columns, self.max_cells),
        ):
            if count > limit:
                message = f"The table has more than the limit of {limit:,} {unit}."
                raise too_large(f"too_many_{unit}", message)
