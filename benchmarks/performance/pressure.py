"""One patient's answer while the largest permitted requests run, and larger ones are refused."""

import json
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from benchmarks.performance.load import read_wrk, warm_up
from benchmarks.performance.measures import Row, at_most
from benchmarks.performance.service import peak_bytes
from elearn.simulation import diabetes_study
from elearn_service.demo import PATIENT, REQUEST_PATH
from elearn_service.runtime.settings import Settings
from tests.deployment.clusters import trainer_of
from tests.harness import Server, demo_job, expect, problem

_JSON = {"Content-Type": "application/json"}
_FORM_BYTES = 1000  # what a multipart body holds besides its file


def pressure_rows(scale: float) -> Iterator[Row]:
    """`scale` shrinks the limits on tables, and with them the upload and the evaluation."""
    defaults = Settings.model_construct()
    names = ("max_rows", "max_cells", "max_upload_bytes")
    limits = {name: int(scale * getattr(defaults, name)) for name in names}
    limits["max_job_memory_bytes"] = int(max(scale, 1 / 6) * defaults.max_job_memory_bytes)
    with (
        tempfile.TemporaryDirectory() as name,
        Server("--demo", folder=Path(name), **limits) as server,
    ):
        users = _Users(server.restart(), Settings(**limits))  # it no longer holds the demo's fit
        trainer_of(server)
        warm_up(server.url + REQUEST_PATH)
        idle = _p99(server, partial(time.sleep, 20))
        for work, steps in {
            "the largest upload": [users.upload],
            "the largest batches": [partial(users.batches, 10)],
            "all three at once, with the largest evaluation": [
                users.upload,
                users.evaluate,
                partial(users.batches, 20),
            ],
            "refusals just past each limit": [
                users.upload_too_much,
                users.evaluate_too_much,
                users.send_mistaken_batches,
            ],
        }.items():
            yield at_most(
                f"A GET's p99 during {work}, against idle", _p99(server, *steps), idle, "ms", 5
            )
        peak = peak_bytes(psutil.Process(server.process.pid)) / 1e9
        yield at_most("The API process's peak through all of them", peak, 1, "GB", 1)


def _p99(server: Server, *steps: Callable[[], object]) -> float:
    """Of about 200 requests a second, for as long as the steps take side by side."""
    (script := server.folder / "pace.lua").write_text("function delay() return 10 end")
    command = ["wrk", "--threads", "1", "--connections", "2", "--duration", "2h", "--latency"]
    command += ["--timeout", "60s", "--script", str(script), server.url + REQUEST_PATH]
    # The users stand in for other machines, so they yield the processor.
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk,
        ThreadPoolExecutor(initializer=partial(os.nice, 10)) as threads,
    ):
        try:
            for running in [threads.submit(step) for step in steps]:
                running.result()
        finally:
            wrk.send_signal(signal.SIGINT)
        return read_wrk(wrk.communicate()[0]).p99


class _Users:
    def __init__(self, server: Server, settings: Settings) -> None:
        self._api, self._settings = server.api, settings
        self._api.timeout = None
        self._file, self._dataset = server.folder / "largest.csv", {}
        table = _largest_table(settings)
        table.write_csv(self._file)
        few = self._api.upload(table.head(3000).write_csv().encode())
        self._wide = self._api.train(
            demo_job(few["id"], covariates=["age", "site"], basis="linear")
        )
        self._batch = self._padded({"covariates": PATIENT}, settings.max_batch_size)
        self._api.recommend("demo", PATIENT)

    def upload(self) -> None:
        self._dataset = expect(self._send_file(), 201)
        assert self._dataset["n_rows"] == self._settings.max_rows

    def upload_too_much(self) -> None:
        with self._file.open("rb") as file:
            first_row = file.readlines(2000)[1]
        for more, cause in (
            (first_row, "rows"),
            (bytes(_room(self._file, self._settings)), "UPLOAD"),
        ):
            with self._file.open("ab") as file:
                file.write(more)
            assert re.search(f"{cause}|cells", problem(self._send_file(), 413)["detail"])

    def batches(self, count: int) -> None:
        for _ in range(count):
            self._send_batch(self._batch).raise_for_status()

    def send_mistaken_batches(self) -> None:
        most = self._settings.max_batch_size
        problem(self._send_batch(self._padded({"covariates": PATIENT}, most + 1)), 413)
        problem(self._send_batch(self._batch.ljust(self._settings.max_bulk_bytes + 1)), 413)
        problem(self._send_batch(json.dumps({"patients": [PATIENT] * 200_000}).encode()), 413)
        problem(self._send_batch(self._padded(PATIENT, most)), 422)

    def evaluate(self) -> None:
        expect(self._evaluation("demo"))

    def evaluate_too_much(self) -> None:
        problem(self._evaluation(self._wide["id"]), 413, "memory_limit")

    def _evaluation(self, model: str):
        request = {"dataset_id": self._dataset["id"]}
        return self._api.post(f"/v1/models/{model}/evaluations", json=request)

    def _send_file(self):
        with self._file.open("rb") as file:
            return self._api.post("/v1/datasets", files={"file": file})

    def _send_batch(self, body: bytes):
        return self._api.post("/v1/models/demo/recommendations", content=body, headers=_JSON)

    def _padded(self, patient: dict[str, object], count: int) -> bytes:
        """Long ids bring the batch close to the limit on bytes too."""
        spare = self._settings.max_bulk_bytes // count - len(json.dumps(patient)) - 20
        return json.dumps({"patients": [patient | {"id": "x" * spare}] * count}).encode()


def _room(file: Path, settings: Settings) -> int:
    return settings.max_upload_bytes - file.stat().st_size


def _largest_table(settings: Settings) -> pl.DataFrame:
    """At the limits on rows and cells, and as near that on bytes as whole digits allow."""
    n_rows, draw = settings.max_rows, np.random.default_rng(0)
    sites = pl.Series(draw.integers(settings.max_levels, size=n_rows)).cast(pl.String)
    study = diabetes_study(n_rows).with_columns(site="s" + sites)
    n_fillers = settings.max_cells // n_rows - study.width
    spare = settings.max_upload_bytes - _FORM_BYTES - len(study.write_csv()) - 20 * n_fillers
    digits = np.array_split(np.arange(spare // n_rows - n_fillers), n_fillers)
    return study.with_columns(
        pl.Series(f"filler{at}", draw.integers(10 ** (len(each) - 1), 10 ** len(each), n_rows))
        for at, each in enumerate(digits)
    )
