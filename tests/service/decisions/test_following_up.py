"""The log, joined to later outcomes, is an ordinary dataset."""

import polars as pl
import pytest

from elearn_service.demo import PATIENT
from tests.harness import demo_csv, expect, problem, run_elearn
from tests.service.decisions.logs import ADMIN_KEY, entries

WARD = pl.read_csv(demo_csv(300, seed=7))
OUTCOMES = WARD.select("patient_id", "therapy", "hba1c_change")


def advise(api, model, ward, **more):
    patients = [
        {"id": row["patient_id"], "covariates": {name: row[name] for name in PATIENT}, **more}
        for row in ward.to_dicts()
    ]
    expect(api.post(f"/v1/models/{model}/recommendations", json={"patients": patients}))


def join(api, model, outcomes, **more):
    dataset_id = api.upload(outcomes.write_csv().encode())["id"]
    request = {"model": model, "dataset_id": dataset_id, "id_column": "patient_id", **more}
    return api.post("/v1/decisions/datasets", json=request)


def rows_of(api, dataset):
    return expect(api.get(f"/v1/datasets/{dataset['id']}/rows"))["items"]


@pytest.mark.parametrize("logging_server", ["sqlite"], indirect=True)
def test_it_evaluates_as_the_same_patients_in_one_file_do(api, logging_server, model, tmp_path):
    advise(api, model, WARD.reverse())
    advise(api, model, WARD.with_columns(pl.col("hba1c") + pl.col("hba1c_change")).head(50))
    OUTCOMES.write_csv(file := tmp_path / "outcomes.csv")

    options = ["--id-column", "patient_id", "--url", logging_server.url, "--key", ADMIN_KEY]
    joined = run_elearn("decisions", "join", model, file, *options)

    assert joined.returncode == 0, joined.stderr
    from_log, from_file = (
        expect(api.post(f"/v1/models/{model}/evaluations", json={"dataset_id": dataset_id}))
        for dataset_id in (joined.stdout.strip(), api.upload(demo_csv(300, seed=7))["id"])
    )
    assert from_log["n_rows"] == from_file["n_rows"] > 250
    for figure in ("value", "observed", "gain_over_observed"):
        assert from_log[figure] == pytest.approx(from_file[figure])


def test_it_holds_the_values_at_the_time_and_says_what_is_amiss(api, model):
    first = api.recommend(model, PATIENT | {"_patient": "A", "sex": "FEMALE", "bmi": ""})
    last = api.recommend(
        model, PATIENT | {"_patient": "A", "bmi": 30, "_exclude": first["recommended"]}
    )
    api.recommend(model, PATIENT | {"_patient": "lost"})
    outcomes = pl.DataFrame({"patient_id": ["a", "A"], "bmi": [20, 25], "fell": ["no", "yes"]})

    early, late = (
        expect(join(api, model, outcomes, entry=each), 201) for each in ("first", "last")
    )

    [row] = rows_of(api, early)
    assert (row["fell"], row["sex"], row["age"], row["bmi"]) == ("yes", "female", 58, None)
    assert (row["decision_id"], row["decision_advice"]) == (
        first["decision_id"],
        first["recommended"],
    )
    assert [(each["decision_id"], each["bmi"]) for each in rows_of(api, late)] == [
        (last["decision_id"], 30)
    ]
    codes = [[warning["code"] for warning in each["warnings"]] for each in (early, late)]
    assert codes[0] == ["advised_without_outcome", "column_left_out"]
    assert "advice_not_the_rule" in codes[1]
    for mistake, code in [
        ({"until": "2000-01-01"}, "no_patient_matches"),
        ({"id_column": "x"}, "unknown_column"),
    ]:
        assert problem(join(api, model, outcomes, **mistake), 422)["errors"][0]["code"] == code


def test_erasing_a_patient_takes_the_datasets_that_hold_their_values(api, model, patient):
    for name in (patient, "stays"):
        api.recommend(model, PATIENT | {"_patient": name})
    both, without = (
        expect(join(api, model, pl.DataFrame({"patient_id": names, "y": 1})), 201)["id"]
        for names in ([patient, "stays"], ["stays", "never advised"])
    )

    erasure = expect(api.delete("/v1/decisions", params={"patient": patient}))

    assert erasure == {"n_erased": 1, "deleted_datasets": [both]}
    problem(api.get(f"/v1/datasets/{both}"), 404)
    expect(api.delete(f"/v1/datasets/{without}"), 204)
    assert [each["patient"] for each in entries(api, model=model)] == ["stays"]
