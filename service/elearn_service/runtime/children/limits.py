"""How much time and memory one call may take, and the ways in which it can be cut short."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import ByteSize

from elearn_service.runtime.failures import Failure, Unavailable
from elearn_service.runtime.settings import Settings


@dataclass(frozen=True)
class Limit:
    amount: float
    setting: str


@dataclass(frozen=True)
class Limits:
    seconds: Limit
    memory: Limit

    @classmethod
    def of(cls, settings: Settings, *kinds: Literal["job", "read"]) -> Self:
        """The limits of a job or of reading a file; given both kinds, the larger of each."""

        def largest(unit: str) -> Limit:
            name = max((f"max_{kind}_{unit}" for kind in kinds), key=settings.__getattribute__)
            return Limit(getattr(settings, name), f"ELEARN_{name.upper()}")

        return cls(largest("seconds"), largest("memory_bytes"))


class OverLimit(Failure):
    """The same call would end the same way."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(413, code, detail, cause=detail)

    @classmethod
    def time(cls, limit: Limit) -> Self:
        detail = f"The work took over {limit.amount:g} s, the limit set by {limit.setting}."
        return cls("time_limit", detail)

    @classmethod
    def memory(cls, limit: Limit) -> Self:
        size = ByteSize(limit.amount).human_readable(separator=" ")
        detail = f"The work used over {size} of memory, the limit set by {limit.setting}."
        return cls("memory_limit", detail)


class ChildLost(Unavailable):
    """`cause` completes a sentence about the process."""

    def __init__(self, status: int) -> None:
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        detail = f"The process that did this work {how}. The usual cause is a lack of memory."
        super().__init__(503, "worker_lost", detail, how)


class Stopped(Unavailable):
    def __init__(self) -> None:
        detail = "The service is shutting down. Try again shortly."
        super().__init__(503, "shutting_down", detail, "shutdown")
