"""What an analyst does with the trial of `clinical`, over HTTP."""

import polars as pl

from tests.harness import problem
from tests.service.clinical import JOB, PATIENT, trial

TRIAL = trial()


def upload(api, table, **form):
    content = table.write_csv().encode() if isinstance(table, pl.DataFrame) else table
    return api.upload(content, **form)["id"]


def train(api, table, form=None, **job):
    return api.train(JOB | {"dataset_id": upload(api, table, **form or {})} | job)


def refusal(api, table, **job):
    request = JOB | {"dataset_id": upload(api, table)} | job
    return problem(api.post("/v1/training-jobs", json=request), 422)["detail"]


def warnings_of(answer):
    return {each["code"]: each["message"] for each in answer["warnings"]}


def effect(api, model, **changes):
    return api.recommend(model["id"], PATIENT | changes)["treatments"][1]["effect"]


def cohort(api, model, table, form=None, **query):
    query["dataset_id"] = upload(api, table, **form or {})
    return api.get(f"/v1/models/{model['id']}/recommendations", params=query)


def evaluation(api, model, table, **request):
    request["dataset_id"] = upload(api, table)
    return api.post(f"/v1/models/{model['id']}/evaluations", json=request)


def ask_by_id(api, model, table, id_column, patient):
    query = {"dataset_id": upload(api, table), "id_column": id_column}
    return api.get(f"/v1/models/{model['id']}/patients/{patient}/recommendation", params=query)
