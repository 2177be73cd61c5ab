"""One JSON object a line on standard error, with no patient's value in any of them."""

import logging
import sys
import time
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any, TextIO

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
traceparent: ContextVar[str | None] = ContextVar("traceparent", default=None)

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


def configure_logging(level: str, stream: TextIO | None = None) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(JsonFormatter())
    # Below a warning, other libraries log statements, messages and form fields.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("elearn_service").setLevel(level.upper())
    logging.captureWarnings(True)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {name: value for name, value in vars(record).items() if name not in _BUILT_IN}
        if record.exc_info and record.exc_info[1]:
            fields["exception"] = without_messages(record.exc_info[1])
        message = record.getMessage()
        if record.name == "py.warnings":  # "file:line: Category: text", and the text may quote data
            message = ": ".join(message.split(": ")[:2])
        return _line(record.created, record.levelname.lower(), record.name, message, fields)


def log_request(method: str, route: str, status: int, seconds: float, caller: str | None) -> None:
    """The access log. It skips `logging`, which would cost more than the rest of the middleware."""
    fields = {
        "method": method,
        "route": route,
        "status": status,
        "milliseconds": round(seconds * 1000, 2),
        "caller": caller,
    }
    with suppress(OSError):
        sys.stderr.write(_line(time.time(), "info", "access", "request", fields) + "\n")


def _line(created: float, level: str, logger: str, message: str, fields: dict[str, Any]) -> str:
    entry = {
        "time": datetime.fromtimestamp(created, UTC),
        "level": level,
        "logger": logger,
        "message": message,
        "request_id": request_id.get(),
        **fields,
    }
    if trace := traceparent.get():
        entry |= {"traceparent": trace, "trace_id": trace.split("-")[1]}
    return orjson.dumps(entry, default=lambda value: type(value).__name__).decode()


def chain_of(error: BaseException) -> list[BaseException]:
    """An exception, then its causes."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    return chain


def without_messages(error: BaseException) -> list[dict[str, Any]]:
    """An exception and its causes as types and places, since a message may quote a value."""
    return [
        {
            "type": type(link).__qualname__,
            "stack": [
                f"{frame.f_code.co_filename}:{line} in {frame.f_code.co_name}"
                for frame, line in traceback.walk_tb(link.__traceback__)
            ],
        }
        for link in chain_of(error)
    ]
