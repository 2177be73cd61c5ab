"""What an operator does with the image. Each check says what it found, or raises."""

import re
import subprocess
from contextlib import contextmanager

from elearn_service.demo import PATIENT
from tests.harness import Api, demo_csv, demo_job, expect, problem
from tests.harness.servers import free_port
from tests.harness.waiting import PATIENCE_SECONDS
from tests.image.engines import output
from tests.needs import ROOT
from tests.service.tables.test_arrow import SAMPLES

_KEY = r"Admin key, shown only this once: (\S+)"
_IMPORT_EVERYTHING = """
import importlib, pkgutil, elearn, elearn_service
for package in (elearn, elearn_service):
    for each in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not each.name.endswith("__main__") and ".migrations" not in each.name:
            importlib.import_module(each.name)
"""


class Service:
    """A container that is serving."""

    def __init__(self, running, url):
        self.running, self.url = running, url

    @property
    def printed_key(self):
        found = re.search(_KEY, self.running.command.log)
        return found and found[1]

    def execute(self, *command):
        return output(*self.running.prefix, *command)

    def is_healthy(self):
        check = [*map(str, self.running.prefix), *self.running.health_check]
        return subprocess.run(check, capture_output=True).returncode == 0


@contextmanager
def serving(engine, image, volume):
    port = free_port()
    with engine.run(image, volume, port) as running:
        running.command.wait_for_log("Serving on")
        service = Service(running, f"http://127.0.0.1:{port}")
        assert service.is_healthy(), "the health check fails"
        yield service
        running.stop()
        running.command.process.wait(PATIENCE_SECONDS)
        assert not service.is_healthy(), "the health check passes with nothing to answer it"


def first_start_and_restart(engine, image, postgresql_url):
    volume = engine.new_volume(image)
    with serving(engine, image, volume) as service:
        with Api(service.url) as stranger:
            problem(stranger.get("/v1/models"), 401)
        key = service.printed_key
        model, answer = _train_and_ask(service, key)
        yield "The first start is healthy and prints a key, which trains and gets answers."
        yield from _contents(service, key)
        yield from _backups(service, postgresql_url)
    with serving(engine, image, volume) as service, Api(service.url, key) as api:
        assert service.printed_key is None, "a second key was made"
        assert api.recommend(model["id"], PATIENT) == answer
    yield "A new container on the same volume has the same key, model and answer."


def upgrade(engine, earlier, image):
    volume = engine.new_volume(earlier)
    with serving(engine, earlier, volume) as service:
        key = service.printed_key
        model, before = _train_and_ask(service, key)
    with serving(engine, image, volume) as service, Api(service.url, key) as api:
        assert service.printed_key is None, "a second key was made"
        after = api.recommend(model["id"], PATIENT)
        assert after["recommended"] == before["recommended"]
        for old, new in zip(before["treatments"], after["treatments"], strict=True):
            assert abs(old["effect"] - new["effect"]) < 1e-9
        assert api.train(demo_job(model["dataset_id"]))["n_rows_used"] == model["n_rows_used"]
    yield "On the earlier release's volume, its key and model work, and its dataset trains."


def _train_and_ask(service, key):
    with Api(service.url, key) as api:
        assert api.recommend("demo", PATIENT)["recommended"] == "GLP-1 agonist"
        model = api.train(demo_job(api.upload(demo_csv())["id"]))
        for page in ("/", "/docs", f"/v1/models/{model['id']}/report"):
            assert api.get(page).status_code == 200, page
        return model, api.recommend(model["id"], PATIENT)


def _contents(service, key):
    """Since the build deletes parts of its packages."""
    service.execute("python", "-c", _IMPORT_EVERYTHING)
    with Api(service.url, key) as api:
        for name in ("trial.rds", "version_2.feather", "shown.xls.gz"):
            assert api.upload(SAMPLES / name)["n_rows"] > 0
        boosted = api.train(demo_job(api.upload(demo_csv())["id"], basis="boosted"))
        expect(api.delete(f"/v1/models/{boosted['id']}"), 204)
    user = service.execute("id", "-u")
    assert user != "0", "it runs as root"
    size = service.execute("du", "-sm", "/opt/elearn").split()[0]
    version = service.execute("python", "--version")
    yield f"It runs as user {user} on {version}. Its packages take {size} MiB, and all load."


def _backups(service, postgresql_url):
    service.execute("elearn", "backup", "/data/copy.db")
    [major] = re.findall(r"image: postgres:(\d+)", (ROOT / "compose.yaml").read_text())
    assert f"(PostgreSQL) {major}." in service.execute("pg_dump", "--version")
    yield f"It backs up SQLite, and its pg_dump is of version {major}, as compose.yaml's server is."
    if postgresql_url:
        elearn = ["env", f"ELEARN_DATABASE_URL={postgresql_url}", "elearn"]
        service.execute(*elearn, "migrate")
        service.execute(*elearn, "backup", "/data/copy.dump")
        listed = service.execute("pg_restore", "--list", "/data/copy.dump")
        assert "TABLE DATA public models" in listed
        version = re.search(r"Dumped from database version: (\S+)", listed)[1]
        yield f"It backs up PostgreSQL {version}, and pg_restore reads the copy."
