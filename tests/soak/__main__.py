"""Makes random faults under load, then checks what is left. It needs Linux, and root to mount."""

import random
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections import Counter, defaultdict
from pathlib import Path

from tests.harness import expect, wait_until
from tests.soak.deployment import BROKERS, Deployment
from tests.soak.faults import faults_of
from tests.soak.load import SECRETS, Load

KINDS = ["embedded", *BROKERS]


def soak(kind, n_faults, draw, folder, *, decision_log):
    """What went wrong."""
    with Deployment(kind, folder, decision_log=decision_log) as deployment:
        deployment.start()
        faults = faults_of(deployment)
        names = [list(faults)[number % len(faults)] for number in range(n_faults)]
        draw.shuffle(names)
        with Load(deployment.server) as load:
            for number, name in enumerate(names, 1):
                if draw.random() < 0.6:  # the others strike while the service still recovers
                    load.wait_for_a_new_job()
                time.sleep(draw.uniform(0, 0.5))
                print(f"{kind} {number}: {name}", flush=True)
                faults[name](deployment, draw)
                _supervise(deployment)
                if load.mistakes:
                    break
        findings = [*load.mistakes, *_lost_or_doubled(deployment.server.api, load.jobs)]
        if decision_log:
            findings += _not_logged_once(deployment.server.api, load.received)
        for command in (deployment.server, *deployment.workers):
            command.stop()
        findings += [*_left_behind(deployment), *_badly_logged(deployment, load)]
    print(f"{kind}: {n_faults} faults, {len(load.jobs)} jobs, statuses {dict(load.statuses)}")
    return findings


def _supervise(deployment):
    """A worker that starts while the database is down says so and exits; compose restarts it."""
    for worker in deployment.workers:
        if worker.process.poll() is not None:
            assert "The database cannot be used" in worker.log, worker.log[-2000:]
            worker.start()


def _listed(api, route):
    query = {"limit": 1000}
    while query.get("cursor", True):
        page = expect(api.get(route, params=query))
        yield from page["items"]
        query["cursor"] = page["next_cursor"]


def _not_logged_once(api, received):
    logged = defaultdict(list)
    for entry in _listed(api, "/v1/decisions"):
        logged[entry["patient"]].append(entry["id"])
    n_unsent = len(logged.keys() - received.keys() - {None})
    print(f"{len(received)} answers were received, and {n_unsent} more were logged but cut off")
    if not received:
        yield "no answer was received"
    for patient, decision_id in received.items():
        if logged[patient] != [decision_id]:
            yield f"the answer {decision_id} has the entries {logged[patient]}"


def _lost_or_doubled(api, accepted):
    wait_until(lambda: api.get("/health/ready").is_success, "the service to recover")
    jobs = {job["id"]: api.wait(job) for job in _listed(api, "/v1/training-jobs")}
    n_models = Counter(model["job_id"] for model in _listed(api, "/v1/models"))
    print(f"jobs by attempts: {dict(Counter(job['attempts'] for job in jobs.values()))}")
    yield from (f"{key} is lost" for key, job_id in accepted.items() if job_id not in jobs)
    for name, count in Counter(job["request"]["name"] for job in jobs.values()).items():
        if count > 1:
            yield f"{name} was queued {count} times"
    for job in jobs.values():
        if job["error"] and job["error"]["code"] == "database_full" and not n_models[job["id"]]:
            print(f"{job['id']} failed, and said that the disk was full")
        elif (job["status"], n_models[job["id"]]) != ("succeeded", 1):
            yield f"{job['id']} {job['status']} with {n_models[job['id']]} models: {job['error']}"


def _left_behind(deployment):
    time.sleep(2)
    for process in deployment.processes():
        yield f"a process remains: {process.cmdline()}"
        process.kill()
    yield from (f"a file remains: {path}" for path in deployment.scratch.rglob("*"))


def _badly_logged(deployment, load):
    log, troubles = deployment.log(), deployment.troubles()
    explained = {line["request_id"] for line in troubles if line.get("cause")}
    yield from (f"request {each} failed unlogged" for each in {*load.failed_requests} - explained)
    yield from (f"the log holds {secret}" for secret in SECRETS if secret in log)
    yield from (f"a fault: {line}" for line in troubles if line.get("code") == "internal_error")
    if "Traceback" in log:
        yield "the log holds a bare traceback"


parser = ArgumentParser(prog="scripts/soak", description=__doc__)
parser.add_argument("--only", choices=KINDS)
parser.add_argument("--faults", type=int, default=100, help="for each deployment")
parser.add_argument("--seed", type=int, default=0, help="of the faults' order")
parser.add_argument("--decision-log", action="store_true", help="and check each answer's entry")
options = parser.parse_args()

n_findings = 0
for kind in [options.only] if options.only else KINDS:
    logs = Path(tempfile.mkdtemp(prefix=f"soak-{kind}-"))
    logs.chmod(0o711)  # for PostgreSQL's user
    print(f"{kind}: logs are in {logs}", flush=True)
    draw = random.Random(f"{kind} {options.seed}")
    for finding in soak(kind, options.faults, draw, logs, decision_log=options.decision_log):
        print(f"WRONG: {finding}")
        n_findings += 1
print(f"{n_findings} things were wrong.")
sys.exit(bool(n_findings))
