"""A running service with its default settings, on loopback."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from io import BytesIO
from pathlib import Path
from statistics import median
from typing import NamedTuple
from urllib.parse import urlencode

import psutil

from benchmarks import actg
from benchmarks.performance.measures import (
    Row,
    as_frame,
    at_least,
    at_most,
    fit,
    median_time,
    study_of,
    timed,
)
from benchmarks.running import ROOT
from elearn.simulation import Simulated
from tests.deployment.clusters import trainer_of
from tests.harness import Api, Command, Server, expect
from tests.public_data import ACTG

_UNFINISHED = ("queued", "running")
_MILLISECONDS = {"us": 1e-3, "ms": 1, "s": 1e3}
_POST_SCRIPT = """
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = [=[{body}]=]
"""


class Load(NamedTuple):
    per_second: float
    p50: float
    p99: float


class Growth(NamedTuple):
    request: dict[str, object]
    upload_seconds: float
    waits: list[float]  # of other requests during the upload
    seconds: float
    peak_bytes: int
    model_bytes: int


def service_rows(actg_file: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, Server(folder=Path(name)) as server:
        yield _small_job(server)
        small, large = (_growth(server, _as_csv(study_of(n, 20))) for n in (100_000, 1_000_000))
        yield at_most(
            "Upload and job: 1,000,000 rows, against 100,000", large.seconds, small.seconds, "s", 12
        )
        uploads = large.upload_seconds, small.upload_seconds
        yield at_most("Their uploads alone", *uploads, "s", 12)._replace(target="")
        waits = 1e3 * max(large.waits), 1e3 * median(large.waits)
        work = "The slowest other request during the larger upload, against the median"
        yield at_most(work, *waits, "ms", 1)._replace(target="")
        yield at_most("The worker's peak at 1,000,000 rows", large.peak_bytes / 1e9, 3, "GB", 1)
        sizes = large.model_bytes / 1e3, small.model_bytes / 1e3
        yield at_most("Their stored models", *sizes, "kB", 1)._replace(target="no growth")
        yield from _serving(server, actg_file, large.request)


def scale_rows() -> Iterator[Row]:
    """The largest study that the default limits admit."""
    with tempfile.TemporaryDirectory() as name, Server(folder=Path(name)) as server:
        small, large = (_growth(server, _as_parquet(study_of(n, 20))) for n in (10**6, 10**7))
    jobs = (each.seconds - each.upload_seconds for each in (large, small))
    yield at_most("A job of 10,000,000 rows, against 1,000,000", *jobs, "s", 12)
    yield at_most("Its peak, against the limit", large.peak_bytes / 2**30, 8, "GiB", 1)


def _as_csv(study: Simulated) -> bytes:
    return as_frame(study).write_csv().encode()


def _as_parquet(study: Simulated) -> bytes:
    """As CSV, ten million rows in full precision would exceed an upload."""
    as_frame(study).write_parquet(file := BytesIO())
    return file.getvalue()


def _upload(api: Api, content: bytes) -> tuple[dict[str, object], float]:
    started = time.perf_counter()
    dataset = api.upload(content)
    *covariates, treatment, outcome = (column["name"] for column in dataset["columns"])
    request = {"dataset_id": dataset["id"], "treatment": treatment, "outcome": outcome}
    request |= {"direction": "maximize", "covariates": covariates}
    return request, time.perf_counter() - started


def _small_job(server: Server) -> Row:
    study, api = study_of(1600, 10), server.api
    request, _ = _upload(api, _as_csv(study))
    api.train(request)
    job = median(timed(partial(api.wait, api.submit(request))) for _ in range(7))
    allowance = 1.5 * median_time(partial(fit, study), 7) + 0.5
    return at_most(
        "A small job from its 202, against 1.5 bare fits + 0.5 s", job, allowance, "s", 1
    )


def _growth(server: Server, content: bytes) -> Growth:
    waits = []
    with ThreadPoolExecutor() as threads, server.client() as other:
        uploading = threads.submit(_upload, server.api, content)
        while not uploading.done():
            waits.append(timed(lambda: expect(other.get("/health/ready"))))
            time.sleep(0.05)
    request, upload_seconds = uploading.result()
    trainer, peak, started = psutil.Process(trainer_of(server)), 0, time.perf_counter()
    job = server.api.submit(request)
    while job["status"] in _UNFINISHED:
        peak = max(peak, peak_bytes(trainer))
        time.sleep(0.1)
        job = expect(server.api.get(f"/v1/training-jobs/{job['id']}"))
    seconds = upload_seconds + time.perf_counter() - started
    document = server.api.get(f"/v1/models/{job['model_id']}/export").raise_for_status().content
    return Growth(request, upload_seconds, waits, seconds, peak, len(document))


def peak_bytes(process: psutil.Process) -> int:
    """The kernel's high-water mark; zero once the process has been retired."""
    try:
        found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    except OSError:
        return 0
    return 1024 * int(found[1]) if found else 0


def _serving(server: Server, actg_file: Path, long_job: dict[str, object]) -> Iterator[Row]:
    api = server.api
    job = {"dataset_id": api.upload(actg_file)["id"]} | ACTG
    model, with_trees = api.train(job), api.train(job | {"basis": "boosted"})
    route = f"/v1/models/{model['id']}/recommendation"
    patient = {each["name"]: each["typical"] for each in model["covariates"]}
    url = f"{server.url}{route}?{urlencode(patient)}"
    boosted_url = url.replace(model["id"], with_trees["id"])
    uvicorn = [sys.executable, "-m", "uvicorn", "--port", 0, "--no-access-log", "--app-dir", ROOT]
    with Command(
        "benchmarks.performance.empty_app:app", folder=server.folder, program=uvicorn
    ) as bare:
        bare_url = bare.wait_for_log(r"running on (\S+)")[1]
        rounds = [(wrk(url), wrk(boosted_url), wrk(bare_url)) for _ in range(5)]
    idle, boosted, empty = (
        Load(*map(median, zip(*each, strict=True))) for each in zip(*rounds, strict=True)
    )
    latency = f"p50 {idle.p50:.2f} ms, p99 {idle.p99:.2f} ms"
    work = f"GET a recommendation ({latency}), against an empty route"
    yield at_least(work, idle.per_second, empty.per_second, "/s", 1 / 3)
    yield at_least("The same, boosted", boosted.per_second, empty.per_second, "/s", 1 / 3)

    jobs = [api.submit(long_job) for _ in range(3)]
    api.wait(jobs[0], until=["running"])
    busy = median(wrk(url).p99 for _ in range(3))
    for each in jobs[:-1]:
        api.post(f"/v1/training-jobs/{each['id']}/cancel")
    expect(api.post(f"/v1/training-jobs/{jobs[-1]['id']}/cancel"))  # so one ran throughout
    yield at_most("Its p99 while a job trains, against idle", busy, idle.p99, "ms", 3)

    trainer_of(server)
    patients = actg.Trial.read(actg_file).X.sample(10_000, with_replacement=True, seed=0).to_dicts()
    body = json.dumps({"patients": [{"covariates": each} for each in patients]})
    post = partial(
        api.post, f"{route}s", content=body, headers={"Content-Type": "application/json"}
    )
    batch = 10_000 / median_time(lambda: post().raise_for_status(), 7)
    one_by_one = 1 / median_time(lambda: api.get(url).raise_for_status(), 2000)
    yield at_least(
        "A batch of 10,000, against single requests, by one Python client",
        batch,
        one_by_one,
        "/s",
        10,
    )
    script = server.folder / "batch.lua"
    script.write_text(_POST_SCRIPT.format(body=body))
    turns = []  # so that a drift in the machine's speed reaches both alike
    for _ in range(5):
        batches = 1e7 / wrk(f"{server.url}{route}s", script).p50
        time.sleep(2)  # for the batch that wrk abandoned
        turns.append((batches, wrk(url).per_second))
    yield at_least("The same, both under wrk", *map(median, zip(*turns, strict=True)), "/s", 10)


def wrk(url: str, script: Path | None = None) -> Load:
    """GETs on 16 connections, or a script's request on one."""
    load = ["--connections", "1", "--script", script] if script else ["--connections", "16"]
    command = ["wrk", "--threads", "1", *load, "--duration", "5s", "--timeout", "5s"]
    command += ["--latency", url]
    return read_wrk(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def read_wrk(report: str) -> Load:
    if re.search("Non-2xx|Socket errors", report):
        raise AssertionError(report)
    found = (re.search(rf" {share}%\s+([\d.]+)(\w+)", report) for share in (50, 99))
    latencies = (float(each[1]) * _MILLISECONDS[each[2]] for each in found)
    return Load(float(re.search(r"Requests/sec:\s+(\S+)", report)[1]), *latencies)
