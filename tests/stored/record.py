"""Records a new version's fixtures from simulated data: `python -m tests.stored.record FOLDER`."""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlencode

from elearn import FittedModel
from elearn.simulation import cancer_trial
from elearn_service.demo import PATIENT
from tests.harness import Server, demo_csv, demo_job, expect

MODELS = {
    "plain": {},
    "rich": {
        "basis": "boosted",
        "baseline": "hba1c",
        "covariates": [name for name in PATIENT if name != "hba1c"],
        "costs": {"GLP-1 agonist": 0.1},
        "subgroups": ["sex"],
    },
    "smooth": {"basis": "kernel", "propensity": {"kind": "forest"}, "modifiers": ["bmi", "sex"]},
    "tree": {"method": "policy_tree"},
}
PATIENTS = [PATIENT, PATIENT | {"bmi": "", "smoking": "", "age": 99}]


def add_survival_model(api):
    job = {
        "dataset_id": api.upload(cancer_trial(300).write_csv().encode())["id"],
        "treatment": "therapy",
        "outcome": "months",
        "direction": "maximize",
        "covariates": ["age", "mutation"],
        "survival": {"status": "status", "event": ["relapse", "death"], "horizon": 24},
    }
    route = f"/v1/models/{api.train(job)['id']}"
    return [route, f"{route}/recommendation?age=60&mutation=yes"]


def fill(api):
    """Store one of everything, and return the routes that show it."""
    dataset = api.upload(demo_csv(300))["id"]
    routes = [f"/v1/datasets/{dataset}", f"/v1/datasets/{dataset}/rows"]
    for alias, options in MODELS.items():
        model = api.train(demo_job(dataset, **options))
        api.put(f"/v1/aliases/{alias}", json={"model_id": model["id"]})
        routes += [f"/v1/models/{alias}", f"/v1/training-jobs/{model['job_id']}"]
        routes += [f"/v1/models/{alias}/recommendation?{urlencode(each)}" for each in PATIENTS]
    routes += add_survival_model(api)
    binding = json.loads((files("elearn_service") / "demo_binding.json").read_text())
    expect(api.put("/v1/cds-services/ward", json=binding | {"model": "plain"}))
    routes.append("/v1/cds-services/ward")
    job = api.submit(demo_job(dataset, methods=[{}, {"method": "q_learning"}]), "comparison-jobs")
    api.wait(job, route="comparison-jobs")
    routes += ["/v1/comparison-jobs", "/v1/keys", "/v1/audit-events?action=alias.set"]
    return dataset, routes


def record(target, folder):
    with Server(folder=folder) as server:
        key = server.api.create_key("admin")["key"]
        with server.client(key) as api:
            dataset, routes = fill(api)
            responses = {route: expect(api.get(route)) for route in routes}
            document = api.get("/v1/models/rich/export").content
            schema = api.get("/openapi.json").content
    with Server(folder=folder, training_processes=0) as server, server.client(key) as api:
        queued = api.submit(demo_job(dataset))
    with closing(sqlite3.connect(folder / "elearn.db")) as connection:
        connection.execute("VACUUM INTO ?", [str(folder / "copy.db")])
    answers = {
        "key": key,
        "responses": responses,
        "queued_job": queued,
        "patients": PATIENTS,
        "recommendations": FittedModel.from_json(document).recommend_many(PATIENTS),
    }
    target.mkdir()
    for name, content in (
        ("elearn.db", (folder / "copy.db").read_bytes()),
        ("model.json", document),
        ("openapi.json", schema),
        ("answers.json", json.dumps(answers).encode()),
    ):
        (target / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]), Path(scratch))
