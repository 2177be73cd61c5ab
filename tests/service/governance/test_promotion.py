"""An alias and its bindings move together, or not at all."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness import expect, problem
from tests.service.governance.models import (
    Ward,
    add,
    bound_to_tirzepatide,
    definition,
    renamed,
    trained_with,
    with_tirzepatide,
)
from tests.service.records.charts import HealthRecord, chart


@pytest.fixture(scope="module")
def new_arm(admin, document):
    return add(admin, with_tirzepatide(document))


@pytest.fixture(scope="module")
def weight(admin, document):
    return add(admin, trained_with(document, outcome="weight_change"))


def history(api, route):
    return expect(api.get(f"{route}/history"))["items"]


@pytest.mark.parametrize("form", ["by id", "listed", "without its model"])
def test_one_request_moves_an_alias_and_its_binding(admin, ward, new_arm, form):
    fitting = bound_to_tirzepatide(ward.binding)
    bindings = {
        "by id": {ward.name: fitting},
        "listed": [fitting | {"id": ward.name}],
        "without its model": {ward.name: {k: v for k, v in fitting.items() if k != "model"}},
    }[form]
    assert "`bindings`" in problem(ward.move(new_arm), 409, "binding_does_not_fit")["detail"]

    expect(ward.move(new_arm, bindings=bindings))

    answer = expect(HealthRecord(admin, ward.name).post(chart()))
    assert (answer["model_id"], answer["recommended"]) == (new_arm, "tirzepatide")


def test_a_refused_move_changes_nothing(admin, ward, new_arm):
    second = f"{ward.name}-2"
    expect(admin.put(f"/v1/cds-services/{second}", json=ward.binding))
    fitting = bound_to_tirzepatide(ward.binding)
    before = ward.state(), history(admin, ward.alias), history(admin, ward.route)

    forgotten = problem(ward.move(new_arm, fitting), 409)
    misfit = problem(ward.move(new_arm, bindings={ward.name: fitting, second: ward.binding}), 422)
    problem(ward.move(new_arm, bindings=[fitting]), 422)
    problem(ward.move(new_arm, bindings={ward.name: fitting, second: None, "absent": None}), 422)

    assert repr(second) in forgotten["detail"]
    assert misfit["errors"][0]["field"] == f"bindings.{second}.treatments.tirzepatide"
    assert (ward.state(), history(admin, ward.alias), history(admin, ward.route)) == before
    expect(ward.move(new_arm, bindings={ward.name: fitting, second: None}))
    problem(admin.get(f"/v1/cds-services/{second}"), 404)


def test_a_rollback_restores_only_a_binding_that_no_longer_fits(admin, ward, new_arm, document):
    expect(ward.move(new_arm, bound_to_tirzepatide(ward.binding)))
    problem(ward.move(ward.first), 409)

    back = expect(ward.move(ward.first, restore_bindings=True))

    assert [each["code"] for each in back["warnings"]] == ["binding_restored"]
    assert definition(ward.state()[1]) == ward.binding
    expect(ward.move(add(admin, document), ward.binding | {"title": "Corrected since"}))
    assert expect(ward.move(ward.first, restore_bindings=True))["warnings"] == []
    assert ward.state()[1]["title"] == "Corrected since"


@pytest.mark.parametrize("named", [{}, {"outcome": None}, {"model_outcome": "hba1c_change"}])
def test_a_binding_does_not_follow_its_alias_to_another_outcome(
    admin, model_id, binding, weight, named
):
    ward = Ward(admin, model_id, binding | named)

    refusal = problem(ward.move(weight), 409, "binding_does_not_fit")

    assert "'hba1c_change'" in refusal["detail"]
    assert "'weight_change'" in refusal["detail"]
    assert ward.state()[0]["model_id"] == model_id


@pytest.mark.parametrize("differing", ["baseline", "event", "direction", "outcome"])
def test_one_column_can_be_another_outcome(admin, ward, document, differing):
    mirrored = renamed(document, "minimize", "maximize")
    mirrored["outcome"]["scale"] *= -1
    other = {
        "baseline": trained_with(document, baseline="hba1c"),
        "event": trained_with(document, event="0"),
        "direction": mirrored,
        "outcome": document | {"provenance": {}, "declared_outcome": None},  # so it is not known
    }[differing]

    refusal = problem(ward.move(add(admin, other)), 409, "binding_does_not_fit")

    assert f"`{differing}`" in refusal["detail"]


def test_old_words_reach_another_outcome_only_when_somebody_confirms_them(admin, ward, weight):
    problem(ward.move(weight, ward.binding), 409)
    problem(admin.put(ward.route, json=ward.binding | {"model": weight}), 409)
    problem(ward.move(weight, ward.binding | {"model_outcome": "hba1c_change"}), 422)

    expect(ward.move(weight, ward.binding | {"model_outcome": "weight_change"}))
    expect(ward.move(ward.first, ward.binding))
    expect(ward.move(weight, ward.binding | {"outcome": "Weight change (kg)"}))

    assert "Weight change" in json.dumps(HealthRecord(admin, ward.name).card(chart()))


@pytest.mark.parametrize("away", ["moved", "deleted"])
def test_the_demos_binding_is_set_aside_openly_and_comes_back(
    admin, document, binding, weight, away
):
    alias, route = "/v1/aliases/demo", "/v1/cds-services/demo"
    demo = expect(admin.get(alias))["model_id"]
    problem(admin.put(alias, json={"model_id": weight}), 409)

    if away == "moved":
        misfit = add(admin, renamed(document, "age", "years"))
        [warning] = expect(admin.put(alias, json={"model_id": misfit}))["warnings"]
        assert (warning["code"], warning["binding_id"]) == ("binding_set_aside", "demo")
    else:
        expect(admin.delete(alias), 204)
    problem(admin.get(route), 404)
    assert history(admin, route)[0]["action"] == "set_aside"
    assert expect(admin.put(alias, json={"model_id": weight}))["warnings"] == []
    [warning] = expect(admin.put(alias, json={"model_id": demo}))["warnings"]

    assert warning["code"] == "binding_restored"
    assert definition(expect(admin.get(route))) == binding
    assert expect(HealthRecord(admin).post(chart()))["model_id"] == demo


def test_history_says_who_when_and_why_and_outlives_everything(hospital, admin, ward, document):
    second, key = add(admin, document), admin.create_key("train")
    expect(admin.post(f"/v1/models/{second}/approval"))
    with hospital.client(key["key"]) as analyst:
        expect(analyst.put(ward.alias, json={"model_id": second, "reason": "Newer data"}))
        expect(analyst.put(ward.route, json=ward.binding | {"title": "Ward", "reason": "Shorter"}))
    expect(admin.delete(ward.route), 204)
    expect(admin.delete(ward.alias, params={"reason": "Retired"}), 204)
    expect(admin.delete(f"/v1/models/{second}"), 204)

    moves, edits = history(admin, ward.alias), history(admin, ward.route)

    told = ("version", "action", "model_id", "caller_name", "reason", "approved_by")
    assert [tuple(map(each.get, told)) for each in moves] == [
        (3, "deleted", None, "ELEARN_ADMIN_KEY", "Retired", None),
        (2, "set", second, "train key", "Newer data", "ELEARN_ADMIN_KEY"),
        (1, "set", ward.first, "ELEARN_ADMIN_KEY", None, None),
    ]
    assert moves[0]["changed_at"] > moves[1]["changed_at"] > moves[2]["changed_at"]
    assert [(each["action"], each["model_id"], each["reason"]) for each in edits] == [
        ("deleted", None, None),
        ("set", second, "Shorter"),
        ("followed", second, "Newer data"),
        ("set", ward.first, None),
    ]
    assert (edits[1]["binding"]["title"], edits[3]["binding"]) == ("Ward", ward.binding)
    page = expect(admin.get(f"{ward.alias}/history", params={"limit": 2}))
    rest = expect(admin.get(f"{ward.alias}/history", params={"cursor": page["next_cursor"]}))
    assert page["items"] + rest["items"] == moves
    problem(admin.get("/v1/aliases/never/history"), 404)


@pytest.mark.parametrize("kind", ["alias", "binding"])
def test_if_match_refuses_a_version_that_has_passed(admin, ward, kind):
    route, body = ward.route, ward.binding
    if kind == "alias":
        route, body = ward.alias, {"model_id": ward.first}
        expect(admin.delete(ward.route), 204)

    def put(tag):
        return admin.put(route, json=body, headers={"If-Match": tag})

    first = admin.get(route).headers["ETag"]
    second = put(first).headers["ETag"]

    assert admin.get(route).headers["ETag"] == second != first
    for stale in (first, '"other"', ""):
        problem(put(stale), 412, "precondition_failed")
    problem(admin.delete(route, headers={"If-Match": first}), 412)
    expect(put(f"{first}, {second}"))
    expect(admin.delete(route, headers={"If-Match": put("*").headers["ETag"]}), 204)
    problem(put("*"), 412)
    expect(admin.put(route, json=body))
    problem(put(first), 412)  # a new one of the same name does not start again at the first


def test_of_simultaneous_changes_to_one_version_one_wins(admin, ward):
    expected = {"If-Match": admin.get(ward.alias).headers["ETag"]}

    with ThreadPoolExecutor(6) as threads:
        moves = threads.map(lambda _: ward.move(ward.first, headers=expected), range(6))

    assert sorted(each.status_code for each in moves) == [200] + [412] * 5
