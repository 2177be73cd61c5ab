"""The demo's study at two hospitals. In the west every outcome is higher by `SHIFT`."""

import polars as pl

from tests.harness import demo_csv, expect

SHIFT = 0.8
_PLACE = pl.int_range(pl.len())
STUDY = pl.read_csv(demo_csv(1500)).with_columns(
    pl.col("hba1c_change") + SHIFT * (_PLACE % 2),
    hospital=pl.when(_PLACE % 2 == 0).then(pl.lit("east")).otherwise(pl.lit("west")),
    wing=pl.when(_PLACE % 4 < 2).then(pl.lit("=A")).otherwise(pl.lit("B")),
)


def where(*hospitals, **more):
    return {"where": {"hospital": list(hospitals), **more}}


def evaluate(api, model_id, dataset_id, **fields):
    route = f"/v1/models/{model_id}/evaluations"
    return expect(api.post(route, json={"dataset_id": dataset_id, **fields}))


def recalibrate(api, model_id, dataset_id, **fields):
    """The job, once it has ended."""
    route = f"/v1/models/{model_id}/recalibrations"
    return api.wait(expect(api.post(route, json={"dataset_id": dataset_id, **fields}), 202))


def warned(result):
    return {each["code"]: each["message"] for each in result["warnings"]}
