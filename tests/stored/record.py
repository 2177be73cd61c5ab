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

import polars as pl

from elearn import FittedModel
from elearn.simulation import cancer_trial
from elearn_service.demo import PATIENT
from tests.harness import Server, demo_csv, demo_job, expect
from tests.service.test_harms import JOB, TRIAL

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
        "survival": {
            "status": "status",
            "event": ["relapse"],
            "competing": ["death"],
            "horizon": 24,
        },
    }
    route = f"/v1/models/{api.train(job)['id']}"
    return [route, f"{route}/recommendation?age=60&mutation=yes"]


def add_trial_model(api):
    """Relative effects, with harms and sites; then an evaluation, and a recalibrated model."""
    trial = TRIAL.with_columns(hospital=pl.int_range(pl.len()) % 4)
    dataset = {"dataset_id": api.upload(trial.write_csv().encode(), keep_file="true")["id"]}
    model = api.train(JOB | dataset | {"basis": "auto", "site": "hospital"})["id"]
    route = f"/v1/models/{model}"
    expect(api.post(f"{route}/evaluations", json=dataset))
    expect(api.put(f"{route}/card", json={"intended_use": "Choosing an anticoagulant."}))
    expect(api.post(f"{route}/approval", json={}))
    child = api.wait(expect(api.post(f"{route}/recalibrations", json=dataset), 202))["model_id"]
    asked = ["", "/recommendation?age=1&frailty=&_practice=true"]
    routes = [f"/v1/models/{each}{part}" for each in (model, child) for part in asked]
    return [*routes, f"{route}/evaluations", f"{route}/card"]


def fill(api):
    """Store one of everything, and return the routes that show it."""
    dataset = api.upload(demo_csv(300))["id"]
    routes = [f"/v1/datasets/{dataset}", f"/v1/datasets/{dataset}/rows"]
    for alias, options in MODELS.items():
        model = api.train(demo_job(dataset, **options))
        api.put(f"/v1/aliases/{alias}", json={"model_id": model["id"]})
        routes += [f"/v1/models/{alias}", f"/v1/training-jobs/{model['job_id']}"]
        routes += [f"/v1/models/{alias}/recommendation?{urlencode(each)}" for each in PATIENTS]
    routes += [*add_survival_model(api), *add_trial_model(api)]
    binding = json.loads((files("elearn_service") / "demo_binding.json").read_text())
    expect(api.put("/v1/cds-services/ward", json=binding | {"model": "plain"}))
    routes += ["/v1/cds-services/ward", "/v1/cds-services/ward/history", "/v1/aliases/rich/history"]
    expect(
        api.post("/v1/keys", json={"name": "ward", "scope": "recommend", "models": ["plain"]}), 201
    )
    api.recommend("plain", PATIENT | {"_patient": "A-1"})
    routes.append("/v1/decisions?patient=A-1")
    job = api.submit(demo_job(dataset, methods=[{}, {"method": "q_learning"}]), "comparison-jobs")
    api.wait(job, route="comparison-jobs")
    routes += ["/v1/comparison-jobs", "/v1/keys", "/v1/audit-events?action=alias.set"]
    return dataset, routes


def record(target, folder):
    with Server(folder=folder, decision_log=True) as server:
        key = server.api.create_key("admin")["key"]
        with server.client(key) as api:
            dataset, routes = fill(api)
            responses = {route: expect(api.get(route)) for route in routes}
            for each in responses.values():  # every answer is a new entry in the log
                each.pop("decision_id", None)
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
