"""What the decision log costs, on SQLite and PostgreSQL."""

import json
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.performance.load import warm_up, wrk
from benchmarks.performance.measures import Row, at_least, at_most, median_time
from elearn_service.demo import PATIENT, REQUEST_PATH
from tests.harness import Server, expect, fresh_database

_BATCH = 10_000
_ENTRIES_PER_PATIENT = 10
_N_MODELS = 300


def decision_rows(n_entries: int, kinds: list[str]) -> Iterator[Row]:
    for kind in kinds:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(fresh_database(kind, folder))
            settings = {"folder": folder, "database_url": url, "training_processes": 0}
            off = stack.enter_context(Server("--demo", **settings))
            on = stack.enter_context(Server(decision_log=True, **settings))
            for row in (_rate(on, off), *_when_full(on, n_entries)):
                yield row._replace(work=f"{kind}: {row.work}")


def _rate(on: Server, off: Server) -> Row:
    for server in (on, off):
        warm_up(server.url + REQUEST_PATH)
    turns = [
        [wrk(f"{server.url}{REQUEST_PATH}&_patient=MRN-1").per_second for server in (on, off)]
        for _ in range(5)
    ]
    rates = map(median, zip(*turns, strict=True))
    return at_least("GET with the log on, against off", *rates, "/s", 0.5)


def _when_full(server: Server, n_entries: int) -> Iterator[Row]:
    """Each patient's entries lie all over the log."""
    api, n_patients, draw = server.api, n_entries // _ENTRIES_PER_PATIENT, random.Random(0)
    for start in range(0, n_entries, _BATCH):
        names = (f"P{number % n_patients}" for number in range(start, start + _BATCH))
        body = json.dumps({"patients": [{"id": name, "covariates": PATIENT} for name in names]})
        headers = {"Content-Type": "application/json"}
        api.post(
            "/v1/models/demo/recommendations", content=body, headers=headers
        ).raise_for_status()

    def look_up() -> None:
        page = expect(
            api.get("/v1/decisions", params={"patient": f"P{draw.randrange(n_patients)}"})
        )
        assert len(page["items"]) == _ENTRIES_PER_PATIENT

    def scrape() -> float:
        return 1e3 * median_time(lambda: api.get("/metrics").raise_for_status(), 51)

    work = f"A patient's look-up among {n_entries:,} entries, against its target"
    yield at_most(work, 1e3 * median_time(look_up, 51), 50, "ms", 1)
    yield at_most("A scrape of /metrics then, likewise", scrape(), 50, "ms", 1)
    document = api.get("/v1/models/demo/export").content
    for _ in range(_N_MODELS):
        model = expect(api.post("/v1/models/import", content=document), 201)["id"]
        batch = {"patients": [{"covariates": PATIENT}] * 100}  # enough to judge drift
        expect(api.post(f"/v1/models/{model}/recommendations", json=batch))
    time.sleep(12)  # for their counts to be stored
    yield at_most(f"The same with {_N_MODELS} models in use", scrape(), 50, "ms", 1)
