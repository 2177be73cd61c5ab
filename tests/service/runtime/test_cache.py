import asyncio
import math
import threading

import pytest

from elearn_service.runtime import cache
from elearn_service.runtime.errors import ApiError, not_found
from elearn_service.runtime.failures import Outage


def answers(loads, **options):
    """What a cache, whose values expire at once, gives as its source does each of `loads`."""
    source = iter(loads)

    def load(key):
        if isinstance(step := next(source), Exception):
            raise step
        return step() if callable(step) else step

    async def ask():
        kept = cache.Cache(load, capacity=1, lifetime=0, **options)
        for _ in loads:
            try:
                yield await kept.get("key")
            except ApiError as error:
                yield error.status
            await asyncio.sleep(cache._PATIENCE_SECONDS)

    async def collect():
        return [answer async for answer in ask()]

    return asyncio.run(collect())


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(cache, "_PATIENCE_SECONDS", 0.3)


def test_only_an_outage_extends_a_value_and_only_within_the_grace():
    loads = ["old", Outage("down"), not_found("key", "revoked"), Outage("down")]

    assert answers(loads, grace=600) == ["old", "old", 404, 503]
    assert answers(loads[:2], grace=0.1) == ["old", 503]


def test_a_load_that_hangs_does_not_hold_up_the_answer():
    assert answers(["old", lambda: threading.Event().wait(1)], grace=600) == ["old", "old"]


@pytest.mark.parametrize(
    ("limits", "asked", "loaded"),
    [
        ({"room": 10}, [4, 5, 4, 3, 4, 5], [4, 5, 3, 5]),  # the least recently used goes
        ({"room": 10}, [2, 3, 20, 20, 2, 3, 2], [2, 3, 20, 2, 3]),  # one that is too large stays
        ({"room": 10, "capacity": 2}, [1, 2, 3, 1], [1, 2, 3, 1]),
        ({"room": 5000}, [*range(100)] * 2, [*range(100)]),
    ],
)
def test_what_is_kept_fits_the_room_and_the_capacity(limits, asked, loaded):
    loads = []
    options = {"capacity": math.inf, "size_of": int} | limits
    kept = cache.Cache(lambda key: loads.append(key) or key, **options)

    async def ask():
        return [await kept.get(each) for each in asked]

    assert asyncio.run(ask()) == asked
    assert loads == loaded
