"""Settings, each from the `ELEARN_*` variable of the same name."""

import re
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    FilePath,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

Size = Annotated[ByteSize, Field(gt=0)]
Days = Annotated[float, Field(gt=0, le=100_000)]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]

_MIB = 1024**2


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ELEARN_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default="sqlite:///elearn.db", repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    broker_queue: str = Field(default="elearn", pattern=r"^[\w.-]+$")

    admin_key: SecretStr | None = None
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    cds_issuers_file: FilePath | None = None
    public_url: str | None = Field(default=None, pattern=r"^https?://[^\s?#]+$")
    cache_seconds: NonNegativeFloat = 2
    outage_seconds: NonNegativeFloat = 300
    model_cache_bytes: Size = ByteSize(512 * _MIB)
    cached_models: PositiveInt | None = None
    log_level: LogLevel = "info"
    access_log: bool = True

    require_approval: bool = False
    decision_log: bool = False
    decision_log_failure: Literal["refuse", "answer"] = "refuse"
    decision_wait_seconds: PositiveFloat = 5
    decision_days: Days | None = None
    job_days: Days | None = None
    audit_days: Days | None = None
    feedback_days: Days | None = None

    training_processes: NonNegativeInt = 1
    training_threads: PositiveInt | None = None
    training_niceness: int = Field(default=10, ge=0, le=19)
    poll_seconds: PositiveFloat = 2
    lease_seconds: float = Field(default=30, ge=1)
    shutdown_seconds: NonNegativeInt = 4

    max_queued_jobs: PositiveInt = 100
    max_job_attempts: PositiveInt = 3
    max_job_seconds: PositiveFloat = 4 * 3600
    max_job_memory_bytes: Size = ByteSize(8192 * _MIB)
    max_direct_evaluation_rows: NonNegativeInt = 100_000
    max_batch_size: PositiveInt = 20_000
    max_json_bytes: Size = ByteSize(_MIB)
    max_record_bytes: Size = ByteSize(8 * _MIB)
    max_bulk_bytes: Size = ByteSize(64 * _MIB)
    max_table_requests: PositiveInt = 2
    max_wait_seconds: PositiveFloat = 30
    max_fetch_seconds: PositiveFloat = 2
    max_fetch_pages: PositiveInt = 100

    max_upload_bytes: Size = ByteSize(2048 * _MIB)
    max_rows: PositiveInt = 10_000_000
    max_columns: PositiveInt = 5_000
    max_cells: PositiveInt = 250_000_000
    max_levels: int = Field(default=200, gt=1)
    max_arms: int = Field(default=20, gt=1)
    max_level_effects: PositiveInt = 2_000
    max_read_seconds: PositiveFloat = 600
    max_read_memory_bytes: Size = ByteSize(8192 * _MIB)

    @field_validator("database_url")
    @classmethod
    def _is_a_lasting_database(cls, url: str) -> str:
        if not re.match(r"sqlite:///(?!:memory:).|postgres(ql)?(\+\w+)?://", url):
            raise ValueError("must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE")
        return url

    @field_validator("broker_url")
    @classmethod
    def _is_a_known_broker(cls, url: str | None) -> str | None:
        if url is not None and not re.match(r"(redis|amqp)s?://", url):
            raise ValueError("must start with redis://, rediss://, amqp:// or amqps://")
        return url

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _list_origins(cls, given: str | tuple[str, ...]) -> list[str]:
        parts = given.replace(",", " ").split() if isinstance(given, str) else given
        origins = [part.removesuffix("/").lower() for part in parts]
        if not all(re.fullmatch(r"https?://[\w.:\[\]-]+", origin) for origin in origins):
            raise ValueError("must list origins such as https://ward.example.org, with no wildcard")
        return origins
