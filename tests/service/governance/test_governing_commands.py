"""The commands for cards, approval, aliases, jobs and limited keys."""

import json

import pytest
from typer.testing import CliRunner

from elearn_service.cli import app
from elearn_service.demo import PATIENT
from tests.harness import demo_csv, demo_job, expect, problem, run_elearn
from tests.service.governance.models import add, bound_to_tirzepatide, definition, with_tirzepatide


@pytest.fixture
def elearn(hospital):
    """In this process, which spares each command its imports."""
    variables = {"ELEARN_URL": hospital.url, "ELEARN_KEY": hospital.settings["admin_key"]}

    def run(*arguments, status=0):
        done = CliRunner().invoke(app, arguments, env=variables, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done.output

    return run


def test_a_model_is_described_approved_promoted_and_rolled_back(
    elearn, admin, ward, document, tmp_path
):
    new, file = add(admin, with_tirzepatide(document)), tmp_path / "binding.json"
    file.write_text(json.dumps(bound_to_tirzepatide(ward.binding)))
    promote = ("aliases", "set", ward.name, new, "--binding", f"{ward.name}={file}")

    elearn("models", "card", new, "--population", "Adults \x1b[2J", "--sensitive", "sex=sex")
    elearn("models", "card", new, "--cautions", "Not in pregnancy")
    elearn("models", "approve", new)
    assert "If-Match" in elearn(*promote, "--if-version", "9", status=2)
    elearn(*promote, "--if-version", "1", "--reason", "A new arm")

    card = elearn("models", "card", ward.name)
    for words in ("Adults \\x1b[2J", "Not in pregnancy", "sex records sex", "by ELEARN_ADMIN_KEY"):
        assert words in card
    assert f"{new}  approved    {ward.name}" in elearn("models", "list")
    assert "is back as it last was" in elearn("aliases", "rollback", ward.name)
    alias, binding = ward.state()
    assert (alias["model_id"], definition(binding)) == (ward.first, ward.binding)
    assert "ELEARN_ADMIN_KEY: A new arm" in elearn("aliases", "history", ward.name).splitlines()[1]
    assert "restored" in elearn("aliases", "history", ward.name, "--binding").splitlines()[0]


def test_a_name_cannot_change_the_route(elearn, admin, ward):
    for name in (f"../cds-services/{ward.name}", ".."):
        elearn("aliases", "delete", name, status=2)

    expect(admin.get(ward.route))


def test_an_ended_job_is_deleted(elearn, admin):
    request = demo_job(admin.upload(demo_csv())["id"], methods=[{}, {"method": "q_learning"}])
    job = admin.submit(request, "comparison-jobs")["id"]
    admin.post(f"/v1/comparison-jobs/{job}/cancel")
    assert job in elearn("jobs", "list")

    elearn("jobs", "delete", job)

    assert job not in elearn("jobs", "list")


def test_the_manuals_key_for_a_ward_is_limited(hospital, model_id):
    database = {"database_url": hospital.settings["database_url"]}
    limits = ("--model", "demo", "--expires", "2999-01-01")

    key = run_elearn("keys", "create", "ward 7", *limits, **database).stdout.strip()

    with hospital.client(key) as api:
        api.recommend("demo", PATIENT)
        problem(api.get(f"/v1/models/{model_id}"), 404)
    listed = run_elearn("keys", "list", **database).stdout
    assert "ward 7  [models: demo]  [datasets: none]  [expires_at: 2999-01-01T00:00" in listed
