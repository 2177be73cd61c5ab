import io
import json
import os
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from elearn.simulation import cancer_trial
from elearn_service.demo import PATIENT
from tests.harness import demo_csv, demo_job, expect, wait_until
from tests.needs import ROOT, require

DOCUMENT = ROOT / "openapi.json"
TOOLS = Path(sys.executable).parent
SURVIVAL = {
    "treatment": "therapy",
    "outcome": "months",
    "direction": "maximize",
    "covariates": ["age", "pd_l1"],
    "survival": {"status": "status", "event": ["relapse", "death"], "horizon": 36},
}


def run(*command, cwd):
    path = {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=cwd, env=os.environ | path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_committed_document_is_the_services(api):
    assert json.loads(DOCUMENT.read_text()) == expect(api.get("/openapi.json")), (
        "run: elearn openapi > openapi.json"
    )


@pytest.fixture(scope="module")
def client(server, tmp_path_factory):
    """A Python client, with its package importable as `generated`."""
    folder = tmp_path_factory.mktemp("client")
    options = ["--meta", "none", "--output-path", "generated", "--fail-on-warning"]
    run("openapi-python-client", "generate", "--path", DOCUMENT, *options, cwd=folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        from generated import Client

        with Client(server.url, httpx_args={"trust_env": False}) as client:
            yield client


def upload(client, content):
    from generated import models, types
    from generated.api.datasets import upload_dataset

    file = types.File(io.BytesIO(content), "study.csv")
    return upload_dataset.sync(client=client, body=models.DatasetUpload(file=file)).id


def train(client, request):
    from generated import models
    from generated.api.training import create_training_job, get_training_job

    job = create_training_job.sync(client=client, body=models.TrainingJobCreate.from_dict(request))
    return wait_until(lambda: get_training_job.sync(job.id, client=client).model_id)


def test_a_generated_python_client_uploads_trains_and_recommends(server, client):
    from generated import models
    from generated.api.models import get_model
    from generated.api.recommendations import get_recommendation

    model_id = train(client, demo_job(upload(client, demo_csv())))
    patient = models.GetRecommendationCovariates.from_dict(PATIENT)
    answer = get_recommendation.sync(model_id, client=client, covariates=patient)

    assert answer.to_dict() == server.api.recommend(model_id, PATIENT)
    assert get_model.sync(model_id, client=client).n_rows_used == 400
    assert get_model.sync("absent", client=client).code == "model_not_found"


def test_it_trains_on_times_to_an_event(server, client):
    from generated.api.models import get_model

    request = SURVIVAL | {"dataset_id": upload(client, cancer_trial(500).write_csv().encode())}
    model_id = train(client, request)

    model = get_model.sync(model_id, client=client).to_dict()
    assert model["survival"] == expect(server.api.get(f"/v1/models/{model_id}"))["survival"]
    assert model["survival"]["horizon"] == SURVIVAL["survival"]["horizon"]


def test_it_allocates_a_scarce_treatment(client):
    from generated import models
    from generated.api.recommendations import allocate_cohort

    request = {"dataset_id": upload(client, demo_csv()), "capacity": {"GLP-1 agonist": 7}}
    body = models.AllocationCreate.from_dict(request)
    allocation = allocate_cohort.sync("demo", client=client, body=body)

    assert [each.treatment for each in allocation.assignments].count("GLP-1 agonist") == 7


def test_it_binds_a_model_asks_for_a_card_and_sees_the_feedback(client):
    from generated import models
    from generated.api.health_records import (
        call_service,
        delete_binding,
        discover_services,
        get_binding,
        give_feedback,
        list_bindings,
        recommend_from_bundle,
        set_binding,
    )
    from generated.api.models import get_monitoring

    stored = get_binding.sync("demo", client=client).to_dict()
    set_binding.sync("ward", client=client, body=models.BindingUpdate.from_dict(stored))
    assert "ward" in {each.id for each in list_bindings.sync(client=client).items}
    assert "ward" in {each.id for each in discover_services.sync(client=client).services}

    call = json.loads((ROOT / "docs" / "examples" / "patient-view.json").read_text())
    (card,) = call_service.sync("ward", client=client, body=models.HookCall.from_dict(call)).cards
    patient, *searches = filter(None, call["prefetch"].values())
    entries = [{"resource": patient}, *(e for each in searches for e in each.get("entry", []))]
    bundle = {"resourceType": "Bundle", "type": "collection", "entry": entries}
    answer = recommend_from_bundle.sync(
        "ward",
        client=client,
        body=models.FhirBundle.from_dict(bundle),
        field_as_of=date.fromisoformat(call["extension"]["elearn-as-of"]),
    )
    assert answer.recommended in card.summary

    outcome = {"card": card.uuid, "outcome": "overridden", "outcomeTimestamp": "2024-06-15T10:00Z"}
    feedback = models.FeedbackBatch.from_dict({"feedback": [outcome]})
    before = get_monitoring.sync("demo", client=client).feedback.overridden
    give_feedback.sync("ward", client=client, body=feedback)
    assert get_monitoring.sync("demo", client=client).feedback.overridden == before + 1
    assert delete_binding.sync_detailed("ward", client=client).status_code == 204


def test_a_dashboard_compiles_against_generated_typescript_and_runs(server, tmp_path):
    source = Path(__file__).with_name("typescript")
    tools = source / "node_modules" / ".bin"
    require(tools.is_dir(), "run: npm ci --prefix tests/clients/typescript")
    (tmp_path / "node_modules").symlink_to(tools.parent)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    shutil.copy(source / "dashboard.ts", tmp_path)

    run(tools / "openapi-typescript", DOCUMENT, "--output", "schema.d.ts", cwd=tmp_path)
    options = [
        "--strict",
        "--target",
        "es2022",
        "--module",
        "es2022",
        "--moduleResolution",
        "bundler",
    ]
    run(tools / "tsc", *options, "dashboard.ts", cwd=tmp_path)

    printed = run("node", "dashboard.js", server.url, json.dumps(PATIENT), cwd=tmp_path)
    answer = server.api.recommend("demo", PATIENT | {"_exclude": "GLP-1 agonist"})
    assert json.loads(printed) == {
        "recommended": answer["recommended"],
        "effect": answer["treatments"][0]["effect"],
    }
