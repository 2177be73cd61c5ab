"""Prometheus metrics. Labels come from fixed sets, never from a request's text."""

import os
import sys
from collections import Counter as Tally
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import Metric
from prometheus_client.multiprocess import MultiProcessCollector

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"

_REQUESTS = Histogram(
    "elearn_request_duration_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=[0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
)
_FAILURES = Counter("elearn_failures", "Requests that failed, by the problem's code.", ["code"])
_UNLOGGED = Counter("elearn_unlogged_answers", "Answers sent without an entry.", ["channel"])
_BYTES_PER_SERIES = 4096  # a histogram's takes under 3 kB
_n_series = Tally[str]()


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    with suppress(OSError):  # on a full disk a measurement is lost, and not the request
        _request_series(method, route, status).observe(seconds)


def count_failure(code: str) -> None:
    with suppress(OSError):
        _counter_series(_FAILURES, code).inc()


def count_unlogged(channel: str, n_answers: int) -> None:
    with suppress(OSError):
        _counter_series(_UNLOGGED, channel).inc(n_answers)


def prepare_metrics() -> None:
    """Take disk space at the start, since failures are counted when there may be none."""
    with suppress(OSError):
        _make_room("histogram")
        _make_room("counter")


def exposition(*families: Metric) -> bytes:
    """In Prometheus's text format, where each family has two lines of header."""
    return generate_latest(SimpleNamespace(collect=lambda: families))


def process_metrics() -> bytes:
    """Of this process, and of those that serve beside it."""
    if SHARED_FOLDER not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


@cache
def _request_series(method: str, route: str, status: int) -> Histogram:
    _make_room("histogram")
    return _REQUESTS.labels(method, route, status)


@cache
def _counter_series(counter: Counter, label: str) -> Counter:
    _make_room("counter")
    return counter.labels(label)


def _make_room(kind: str) -> None:
    """Several processes share metrics through mapped files, which the library leaves sparse.

    Writing to a hole on a full disk is a SIGBUS, so the blocks are allocated first.
    """
    if SHARED_FOLDER in os.environ and sys.platform == "linux":
        size = _BYTES_PER_SERIES * max(16, 1 << _n_series[kind].bit_length())
        with open(f"{os.environ[SHARED_FOLDER]}/{kind}_{os.getpid()}.db", "ab") as file:
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError:
                file.truncate(file.tell())  # some file systems leave it partly grown
                raise
        _n_series[kind] += 1
