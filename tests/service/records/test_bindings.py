import copy
import json
from contextlib import closing

import pytest

from elearn import FittedModel
from elearn_service.demo import add_demo_binding
from elearn_service.records.binding import Binding
from elearn_service.records.checks import misfits
from elearn_service.records.saving import Pairing
from elearn_service.store.aliases import point_alias
from elearn_service.store.bindings import bindings_of, remove_binding
from elearn_service.store.callers import COMMAND_LINE, LOCAL
from elearn_service.store.database import Database
from elearn_service.store.history import Change
from elearn_service.store.migrations import migrate
from elearn_service.store.models import add_model
from tests.harness import expect, problem
from tests.service.records.charts import SNOMED, HealthRecord, chart

PRESENCE = {"source": "condition", "codes": [f"{SNOMED}|1"]}
NUMBER = {"source": "observation", "codes": ["http://loinc.org|1"], "max_age_days": 1, "unit": "kg"}


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        ("model", "nothing", "no model or alias 'nothing'"),
        ("covariates.age", None, "lacks the model's covariate 'age'"),
        ("covariates.height", NUMBER, "no covariate 'height'"),
        ("covariates.sex", {"source": "age"}, "is a category"),
        ("covariates.sex", {"source": "gender", "values": {"male": "M"}}, "no level 'M'"),
        ("covariates.age", {"source": "gender"}, "must be a finite number"),
        ("covariates.age", PRESENCE, "never 1 in training"),
        ("covariates.sex", PRESENCE | {"present": "male", "absent": "Male"}, "the same value"),
        ("covariates.bmi", NUMBER | {"unit": "mmHg"}, "not a UCUM code"),
        ("covariates.bmi", NUMBER | {"unit": None}, "either `unit`"),
        ("covariates.bmi", NUMBER | {"codes": ["39156-5"]}, "codes.0"),
        ("covariates.bmi", NUMBER | {"max_age": 1}, "max_age"),
        ("treatments.basal insulin", None, "lacks the model's treatment 'basal insulin'"),
        ("treatments.surgery", {}, "no treatment 'surgery'"),
        ("treatments.basal insulin", {"ruled_out_by": {"allergy": []}}, "allergy"),
    ],
)
def test_a_binding_is_checked_against_its_model(api, binding, place, value, named):
    *section, name = place.split(".")
    part = binding[section[0]] if section else binding
    part[name] = value
    if value is None:
        del part[name]

    refusal = problem(api.put("/v1/cds-services/refused", json=binding), 422)

    assert named in refusal["detail"]
    problem(api.get("/v1/cds-services/refused"), 404)


@pytest.mark.parametrize(
    ("trained", "changes", "fits"),
    [
        ("mmol/l", {}, True),
        ("mg/dL", {}, False),
        ("mM", {}, False),
        ("mM", {"conversions": {"mM": {"factor": 1}}}, True),
        ("lbs", {"unit": "[lb_av]"}, True),
    ],
)
def test_a_unit_that_training_saw_must_be_the_bindings(
    binding, demo_document, trained, changes, fits
):
    document = copy.deepcopy(demo_document)
    document["covariates"][-1]["reading"] = {"unit": trained}
    del binding["id"], binding["updated_at"], binding["version"]
    binding["covariates"]["hdl"] |= changes

    errors = misfits(Binding(**binding), FittedModel.from_json(json.dumps(document)).document)

    assert [each.column for each in errors] == ([] if fits else ["hdl"])


def with_age_renamed(document):
    return json.loads(json.dumps(document).replace('"age"', '"years"'))


def test_a_binding_follows_its_alias_but_only_to_a_model_that_fits(
    each_server, binding, demo_document
):
    api = each_server.api
    first, second, misfit = (
        expect(api.post("/v1/models/import", json=each), 201)["id"]
        for each in (demo_document, demo_document, with_age_renamed(demo_document))
    )
    expect(api.put("/v1/aliases/bound", json={"model_id": first}))
    saved = expect(api.put("/v1/cds-services/ward", json=binding | {"model": "bound"}))
    record = HealthRecord(api, "ward")
    assert saved in expect(api.get("/v1/cds-services"))["items"]
    assert expect(record.post(chart()))["model_id"] == first

    expect(api.put("/v1/aliases/bound", json={"model_id": second}))
    refusal = problem(api.put("/v1/aliases/bound", json={"model_id": misfit}), 409)

    assert "'ward'" in refusal["detail"]
    assert "'years'" in refusal["detail"]
    assert expect(record.post(chart()))["model_id"] == second
    problem(api.delete("/v1/aliases/bound"), 409)
    expect(api.put("/v1/cds-services/ward", json=binding | {"model": first}))
    expect(api.delete("/v1/aliases/bound"), 204)
    problem(api.delete(f"/v1/models/{first}"), 409)
    expect(api.delete("/v1/cds-services/ward"), 204)
    problem(record.post(chart()), 404)
    expect(api.get(f"/v1/models/{first}/monitoring"))
    expect(api.delete(f"/v1/models/{first}"), 204)


@pytest.mark.parametrize("since", ["an earlier release", "edited", "deleted"])
def test_the_demos_binding_is_kept_current_until_somebody_changes_it(
    new_database, demo_document, since
):
    with closing(Database(new_database("sqlite"))) as database:
        migrate(database)
        with database.write() as session:
            model = add_model(session, json.dumps(demo_document), {})
            point_alias(session, Change(COMMAND_LINE), "demo", model)
        add_demo_binding(database)
        with database.write() as session:
            current = bindings_of(session, "demo")[0].definition
            other = current | {"title": "Another"}
            if since == "deleted":
                remove_binding(session, Change(LOCAL), "demo")
            else:
                author = LOCAL if since == "edited" else COMMAND_LINE
                Pairing(session, Change(author)).save("demo", Binding(**other))

        add_demo_binding(database)
        add_demo_binding(database)

        with database.read() as session:
            found = [(row.definition, row.version) for row in bindings_of(session, "demo")]
    expected = {"an earlier release": [(current, 3)], "edited": [(other, 2)], "deleted": []}
    assert found == expected[since]
