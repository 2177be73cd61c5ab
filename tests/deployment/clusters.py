"""The two deployments, with a hold on their training processes."""

import json
import os
import re
import secrets
import signal
from contextlib import contextmanager, suppress

import psutil
from kombu import Connection

from tests.harness import demo_csv, demo_job, expect, is_listening, wait_until
from tests.needs import require

BROKERS = {
    "redis": os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0"),
    "rabbitmq": os.environ.get("TEST_RABBITMQ_URL", "amqp://guest:guest@127.0.0.1:5672//"),
}
QUICK = {"lease_seconds": 3, "poll_seconds": 0.3}


@contextmanager
def fresh_queue(broker):
    """The settings for a queue of the test's own."""
    url, name = BROKERS[broker], f"elearn-test-{secrets.token_hex(6)}"
    require(is_listening(url), f"{broker} is not running (see TEST_{broker.upper()}_URL)")
    try:
        yield {"broker_url": url, "broker_queue": name}
    finally:
        with Connection(url) as connection:
            channel = connection.channel()
            if broker == "redis":
                for key in channel.client.scan_iter(f"{name}:*"):
                    channel.client.delete(key)
            else:
                channel.queue_delete(name)
                channel.exchange_delete(name)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def children_of(command, word):
    """The ids of its living descendants with this word in their command line."""
    found = []
    for each in psutil.Process(command.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [each.pid] * (word in " ".join(each.cmdline()[1:]))
    return found


def logged(command, message):
    """The lines of its log that have this message."""
    lines = (json.loads(line) for line in command.log.splitlines() if line.endswith("}"))
    return [line for line in lines if line["message"] == message]


def trainer_of(command):
    """The process id of a server's or worker's training process, once it is ready."""

    def ready():
        started = re.findall(r'"training process ready".*"pid":(\d+)', command.log)
        return started and is_alive(int(started[-1])) and int(started[-1])

    return wait_until(ready, "a training process")


def freeze(command):
    """Its next job stays running for as long as the test needs, on any machine."""
    os.kill(pid := trainer_of(command), signal.SIGSTOP)
    return pid


def quick_job(api):
    """A training request for tests that care only about what becomes of it."""
    return demo_job(api.upload(demo_csv())["id"], covariates=["age", "sex"], basis="linear")


def start_frozen_job(api, runner, request):
    trainer = freeze(runner)
    return api.wait(api.submit(request), until=["running"]), trainer


def models_of(api, job):
    models = expect(api.get("/v1/models"))["items"]
    return [each["id"] for each in models if each["job_id"] == job["id"]]


def succeeds_once(api, job):
    ended = api.wait(job)
    assert ended["status"] == "succeeded", ended
    assert models_of(api, job) == [ended["model_id"]]
    return ended
