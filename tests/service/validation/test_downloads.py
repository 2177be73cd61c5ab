"""The tables that a paper needs agree with the file and with the model."""

from contextlib import closing

import polars as pl
import pytest
from sqlalchemy import select

from elearn_service.store.database import Database
from elearn_service.store.rows import UsedRowsChunkRow
from tests.harness import demo_csv, demo_job, expect, problem, run_elearn
from tests.service.validation.wards import STUDY

EAST = STUDY.with_row_index("row", 1).filter(hospital="east")
USED = EAST.drop_nulls(["hba1c_change", "therapy"])


def download(api, route, **query):
    response = api.get(route, params=query)
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return pl.read_csv(response.content)


def test_the_flow_accounts_for_every_row(api):
    gaps = STUDY.head(600).with_columns(
        pl.when(pl.int_range(pl.len()) % every > 0).then(name).alias(name)
        for name, every in (("therapy", 50), ("hba1c_change", 14), ("bmi", 22))
    )
    dataset = api.upload(gaps.write_csv().encode())["id"]
    options = {"method": "q_learning", "missing": "complete_case", "covariates": ["age", "bmi"]}
    model = api.train(demo_job(dataset, where={"hospital": ["east"]}, **options))

    flow = download(api, f"/v1/models/{model['id']}/patient-flow")

    assigned = gaps.filter(hospital="east").drop_nulls("therapy")
    followed = assigned.drop_nulls("hba1c_change")
    analysed = followed.drop_nulls(["age", "bmi"])
    assert dict(flow.group_by("step").agg(pl.sum("n_rows")).rows()) == {
        "in_dataset": 600,
        "not_selected": 300,
        "selected": 300,
        "no_treatment": 300 - len(assigned),
        "assigned": len(assigned),
        "no_outcome": len(assigned) - len(followed),
        "incomplete": len(followed) - len(analysed),
        "analysed": len(analysed),
    }
    by_arm = flow.filter(step="analysed").select("treatment", "n_rows")
    assert dict(by_arm.rows()) == dict(analysed["therapy"].value_counts().rows())


def test_the_baseline_table_is_that_of_the_rows_used(server, east):
    printed = run_elearn(
        "models", "download", east.model["id"], "baseline-table", "--url", server.url
    )

    table = pl.read_csv(printed.stdout.encode())
    for (arm,), rows in USED.group_by("therapy"):
        [age] = table.filter(
            pl.col("mean").is_not_null(), covariate="age", treatment=arm
        ).to_dicts()
        [men] = table.filter(covariate="sex", level="male", treatment=arm).to_dicts()
        assert (age["mean"], age["sd"]) == pytest.approx((rows["age"].mean(), rows["age"].std()))
        assert men["count"] == len(rows.filter(sex="male"))


def test_held_out_predictions_reproduce_the_models_calibration_and_are_audited(api, east):
    route = f"{east.route}/held-out-predictions"

    rows = download(api, route, id_column="patient_id")

    assert rows.select("row", "id", "treatment", "outcome").rows() == (
        USED.select("row", "patient_id", "therapy", "hba1c_change").rows()
    )
    predicted = [each[f"expected_{each['treatment']}"] for each in rows.to_dicts()]
    assert sum(predicted) / len(predicted) == pytest.approx(east.model["calibration"]["predicted"])
    assert rows["fold"].min() == 1
    assert set(download(api, route, id_column="wing")["id"]) == {"'=A", "B"}
    problem(api.get(route, params={"id_column": "absent"}), 422)
    events = expect(api.get("/v1/audit-events", params={"action": "model.predictions_read"}))
    assert [each["target"] for each in events["items"]].count(east.model["id"]) == 2


@pytest.mark.parametrize("deleted", ["dataset", "model"])
def test_they_go_with_their_dataset_or_their_model(each_server, deleted):
    api = each_server.api
    dataset = api.upload(demo_csv())["id"]
    model = api.train(demo_job(dataset, method="q_learning"))
    route = f"/v1/models/{model['id']}"
    assert model["has_held_out_predictions"]

    expect(api.delete(f"/v1/datasets/{dataset}" if deleted == "dataset" else route), 204)

    problem(api.get(f"{route}/held-out-predictions"), 404)
    url = each_server.settings.get("database_url", f"sqlite:///{each_server.folder}/elearn.db")
    with closing(Database(url)) as database, database.read() as session:
        assert model["id"] not in session.scalars(select(UsedRowsChunkRow.model_id)).all()
    if deleted == "dataset":
        assert not expect(api.get(route))["has_held_out_predictions"]
        assert len(download(api, f"{route}/baseline-table"))
