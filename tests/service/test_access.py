import json
import re

import pytest

from elearn_service.demo import PATIENT
from tests.harness import Server, demo_csv, demo_job, expect, problem, run_elearn

ADMIN_KEY = "an admin key for the tests"
ORIGIN = "https://ward.example.org"
FOR_DASHBOARDS = {
    *("get_recommendation", "recommend_batch", "get_patient_recommendation"),
    *("list_models", "get_model", "get_model_report", "list_aliases", "get_alias"),
    *("list_bindings", "get_binding", "recommend_from_bundle", "get_monitoring"),
    *("get_model_card", "list_evaluations", "get_baseline_table", "get_patient_flow"),
    "get_caller",
}
FOR_ADMINS = {"create_key", "list_keys", "revoke_key", "list_audit_events"}
FOR_ADMINS |= {"approve_model", "withdraw_model_approval"}
FOR_ADMINS |= {"list_decisions", "erase_decisions", "get_decision", "create_decision_dataset"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"admin_key": ADMIN_KEY, "cors_origins": ORIGIN, "log_level": "debug"}
    with Server("--demo", folder=tmp_path_factory.mktemp("guarded"), **settings) as server:
        yield server


def refused_operations(server, key, status):
    paths = expect(server.api.get("/openapi.json"))["paths"]
    with server.client(key) as client:
        return {
            operation["operationId"]: client.request(method, re.sub("{.*?}", "x", path)).status_code
            == status
            for path, operations in paths.items()
            for method, operation in operations.items()
            if path.startswith("/v1")
        }


@pytest.mark.parametrize("key", [None, "elearn_guess"])
def test_every_route_needs_a_key(guarded, key):
    assert set(refused_operations(guarded, key, 401).values()) == {True}


def test_each_scope_opens_its_own_routes_and_no_others(guarded):
    dashboard, analyst = (
        refused_operations(guarded, guarded.api.create_key(scope)["key"], 403)
        for scope in ("recommend", "train")
    )

    assert {name for name, is_refused in dashboard.items() if not is_refused} == FOR_DASHBOARDS
    assert {name for name, is_refused in analyst.items() if is_refused} == FOR_ADMINS


def test_a_key_is_stored_hashed_and_can_be_revoked(guarded):
    key = guarded.api.create_key("recommend")

    with guarded.client(key["key"]) as dashboard:
        dashboard.recommend("demo", PATIENT)
        expect(guarded.api.delete(f"/v1/keys/{key['id']}"), 204)
        problem(dashboard.get("/v1/models"), 401)

    stored = b"".join(file.read_bytes() for file in guarded.folder.glob("elearn.db*"))
    assert key["id"].encode() in stored
    assert key["key"].encode() not in stored
    assert key["key"] not in guarded.api.get("/v1/keys").text + guarded.log


def test_the_audit_says_who_did_what(guarded):
    key = guarded.api.create_key("train")
    with guarded.client(key["key"]) as analyst:
        dataset = analyst.upload(demo_csv(200))["id"]
        model = analyst.train(demo_job(dataset))["id"]
        analyst.put("/v1/aliases/audited", json={"model_id": model})
        analyst.get(f"/v1/models/{model}/export")
        analyst.get(f"/v1/models/{model}/recommendations", params={"dataset_id": dataset})
        analyst.delete(f"/v1/datasets/{dataset}")

    events = expect(guarded.api.get("/v1/audit-events"))["items"][::-1]

    own = [(each["action"], each["target"]) for each in events if each["caller_id"] == key["id"]]
    assert own.pop(1)[0] == "job.submitted"
    assert own == [
        ("dataset.uploaded", dataset),
        ("model.trained", model),
        ("alias.set", "audited"),
        ("model.exported", model),
        ("cohort.exported", dataset),
        ("dataset.deleted", dataset),
    ]


def test_patients_values_reach_neither_logs_nor_metrics(guarded):
    api, secret = guarded.api, "Zebediah"
    api.get("/v1/models/demo/recommendation", params=PATIENT | {"hdl": 1.23456789, secret: 1})
    api.get("/v1/models/demo/recommendation", params=PATIENT | {"sex": secret})
    api.post("/v1/models/demo/recommendations", json={"patients": [{"id": secret}]})
    api.get(f"/v1/models/demo/patients/{secret}/recommendation")
    api.post("/v1/datasets", files={"file": f'a,b\n"{secret},1\n'.encode()})
    api.get(f"/{secret}", headers={"X-Request-ID": "the-last-request"})

    line = json.loads(guarded.wait_for_log(".*the-last-request.*\n")[0])
    metrics = api.get("/metrics").text

    assert (line["status"], line["route"]) == (404, "unmatched")
    assert 'route="/v1/models/{model}/recommendation",status="422"' in metrics
    assert 'elearn_jobs{status="queued"} 0' in metrics
    assert not re.search(f"{secret}|1.23456789", guarded.log + metrics)


@pytest.mark.parametrize(("origin", "allowed"), [(ORIGIN, ORIGIN), ("https://example.com", None)])
def test_cors_is_an_allow_list(guarded, origin, allowed):
    asking = {"Origin": origin, "Access-Control-Request-Method": "GET"}

    response = guarded.api.options("/v1/models", headers=asking)

    assert response.headers.get("access-control-allow-origin") == allowed


@pytest.mark.parametrize(
    "header",
    [{"Host": "example.com"}, {"Origin": "https://example.com"}, {"X-Forwarded-For": "192.0.2.1"}],
    ids=str,
)
def test_without_a_key_only_local_callers_are_served(api, header):
    problem(api.get("/v1/models", headers=header), 403, "local_only")


def test_without_a_key_the_service_will_not_bind_elsewhere(tmp_path):
    refused = run_elearn("serve", "--host", "0.0.0.0", "--port", 0, folder=tmp_path)

    assert refused.returncode == 1
    assert "elearn keys create" in refused.stderr


def test_the_first_key_closes_the_service_for_good(start_server):
    server = start_server(training_processes=0, cache_seconds=0)
    expect(server.api.get("/v1/models"))

    created = run_elearn("keys", "create", "ward", folder=server.folder)

    problem(server.api.get("/v1/models"), 401)
    with server.client(created.stdout.strip()) as dashboard:
        expect(dashboard.get("/v1/models"))
        run_elearn("keys", "revoke", re.search(r"key_\w+", created.stderr)[0], folder=server.folder)
        problem(dashboard.get("/v1/models"), 401)
    problem(server.api.get("/v1/models"), 401)
