"""Files that could be misread without a word, from the upload route to an answer."""

import datetime
import json

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from elearn_service.cli import app
from tests.harness import expect, problem
from tests.service.analyst import TRIAL, cohort, effect, train, warnings_of
from tests.service.clinical import PATIENT, ROW, changed
from tests.service.tables import test_surveys
from tests.service.tables.files import as_parquet, as_workbook, rows_of
from tests.service.tables.test_arrow import SAMPLES, as_arrow
from tests.service.tables.test_dataset_json import CDISC

STAYS = changed(TRIAL.with_columns(y=pl.col("y") + 10), "y", None, ROW % 30 == 0)
SECONDS = (pl.col("y") * 86_400).round().cast(pl.Int64)


def rows(api, dataset):
    page = expect(api.get(f"/v1/datasets/{dataset['id']}/rows", params={"limit": 1000}))
    return pl.DataFrame(page["items"], infer_schema_length=None)


def column(dataset, name):
    return next(each for each in dataset["columns"] if each["name"] == name)


def timed(unit):
    return STAYS.with_columns(y=pl.duration(seconds=SECONDS, time_unit=unit))


def written(spell):
    cells = [each and spell(each) for each in timed("us")["y"]]
    return STAYS.with_columns(y=pl.Series(cells)).write_csv().encode()


def elapsed_hours():
    def write(book):
        book.worksheets()[0].write_column(
            1, 4, STAYS["y"], book.add_format({"num_format": "[h]:mm"})
        )

    return as_workbook(write, Data=rows_of(STAYS.to_dict(as_series=False)))


DURATIONS = {
    "parquet": lambda: as_parquet(timed("ns")),
    "arrow": lambda: as_arrow(timed("ms")),
    "workbook": elapsed_hours,
    "text": lambda: written(str),
    "ISO 8601": lambda: written(lambda each: f"P{each.days}DT{each.seconds}S"),
}


@pytest.mark.parametrize("form", DURATIONS)
def test_durations_are_days_with_their_blanks(api, form):
    dataset = api.upload(DURATIONS[form]())

    assert column(dataset, "y")["reading"]["unit"] == "days"
    np.testing.assert_allclose(rows(api, dataset)["y"], STAYS["y"])


def test_a_duration_as_the_outcome_gives_the_model_of_its_days(api):
    model = train(api, as_parquet(timed("us")))

    assert "days" in warnings_of(model)["duration_in_days"]
    assert effect(api, model) == pytest.approx(effect(api, train(api, STAYS)))


@pytest.mark.parametrize("name", ["adtte.json", "adtte.ndjson"])
def test_cdiscs_dataset_json_is_its_transport_file(api, shared_data, name):
    table = rows(api, api.upload(shared_data / name))

    assert table.shape == (254, 26)
    assert table.equals(rows(api, api.upload(shared_data / "adtte.xpt")))


@pytest.mark.parametrize(
    ("content", "name", "first"),
    [
        (CDISC["1.0"].encode(), "age", [61, 47]),
        (CDISC["packed"], "age", [61, 47]),
        (test_surveys.FORMS["csv"](test_surveys.responses(1)).encode(), "Q1", [30]),
        (test_surveys.FORMS["without tags"](test_surveys.responses(9)), "Q1", [30, 31]),
        (as_arrow({"age": [61, 47]}, "write_ipc_stream"), "age", [61, 47]),
        (SAMPLES / "version_1.feather", "age", [61, None]),
        (SAMPLES / "version_2.feather", "age", [61, None]),
        (SAMPLES / "among_objects.RData", "order", [3, 2]),
        (SAMPLES / "s4_frame.rds", "order", [3, 2]),
        (SAMPLES / "times.rds", "berlin", ["2024-01-31 00:00:00", "2024-07-01 00:00:00"]),
    ],
    ids=range(10),
)
def test_each_kind_of_export_starts_with_its_first_patients(api, content, name, first):
    assert rows(api, api.upload(content))[name].to_list()[:2] == first


def test_a_time_zone_moves_instants_and_must_exist(api):
    late = datetime.datetime(2024, 1, 30, 23, tzinfo=datetime.UTC)
    content = as_parquet({"seen": [late]})

    seen = rows(api, api.upload(content, time_zone="Europe/Berlin"))["seen"][0]
    refused = api.post("/v1/datasets", files={"file": content}, data={"time_zone": "Berlin"})

    assert seen.startswith("2024-01-31 00:00:00")
    assert "time zone" in problem(refused, 422)["detail"]


@pytest.mark.parametrize(("name", "code"), [("y", -95), ("age", 142)])
def test_a_value_that_stands_apart_is_named_on_the_profile_and_once_by_the_model(api, name, code):
    table = changed(TRIAL.with_columns(y=50 + 5 * pl.col("y")), name, code, ROW % 15 == 0)

    [warning] = api.upload(table.write_csv().encode())["warnings"]
    codes = [each["code"] for each in train(api, table)["warnings"]]

    assert (warning["code"], warning["column"]) == ("possible_missing_code", name)
    assert f"{code} in 20 rows" in warning["message"]
    assert codes.count("possible_missing_code") == 1


def test_codes_as_the_file_writes_them_are_missing_in_training_and_in_requests(api):
    coded = changed(changed(TRIAL, "crp", 999.9, ROW < 10), "age", -99, ROW >= 290)
    blank = changed(changed(TRIAL, "crp", None, ROW < 10), "age", None, ROW >= 290)
    form = {"missing_values": ["999,9", "\N{MINUS SIGN}99,-98"]}

    model = train(api, coded.write_csv(separator=";", decimal_comma=True).encode(), form)

    assert "matches '-98'" in warnings_of(model)["unmatched_code"]
    expected = effect(api, train(api, blank), crp="", age="")
    assert effect(api, model, crp="999.9", age=-99) == pytest.approx(expected)


@pytest.mark.parametrize("label", ["A\tx", "A\nsee note", "<b>A</b>", "A&nbsp;", "A_x000D_"])
def test_a_blemished_arm_is_named_on_the_profile(api, label):
    dataset = api.upload(changed(TRIAL, "arm", label, ROW == 7).write_csv().encode())

    assert repr(label) in warnings_of(dataset)["similar_labels"]


def second_diagnoses():
    """Blank for four in five. The others are sicker, and are given B more often."""
    rng = np.random.default_rng(0)
    table = pl.concat([TRIAL.select(*PATIENT)] * 3)
    second = rng.choice([None, "gout", "asthma"], table.height, p=[0.8, 0.1, 0.1])
    is_sick = second != None  # noqa: E711
    is_treated = rng.random(table.height) < np.where(is_sick, 0.75, 0.35)
    y = 2 * is_treated - 3 * is_sick + rng.normal(size=table.height)
    return table.with_columns(
        dx2=pl.Series(second.tolist()), arm=np.where(is_treated, "B", "A"), y=y
    )


def test_a_blank_that_means_none_can_be_declared_as_the_warnings_say(api):
    table = second_diagnoses()
    job = {"covariates": [*PATIENT, "dx2"], "method": "e_learning", "basis": "linear"}
    plain, declared = (train(api, table, form, **job) for form in ({}, {"blank_means": "dx2=none"}))

    before, after = (api.recommend(each["id"], PATIENT | {"dx2": ""}) for each in (plain, declared))

    assert "`blank_means` set to `dx2=none`" in warnings_of(plain)["missing_values"]
    assert "`blank_means` set to `dx2=none`" in warnings_of(before)["imputed_confounder"]
    assert (after["recommended"], after["confidence"], after["warnings"]) == ("B", "clear", [])
    assert effect(api, declared, dx2="") == effect(api, declared, dx2="none")
    answers = expect(cohort(api, declared, table.head(100)))["items"]
    assert sum(each["confidence"] == "clear" for each in answers) >= 90
    refused = cohort(api, declared, table.head(100), {"missing_values": "gout"})
    assert "`literal_values`" in problem(refused, 422)["detail"]


def test_the_command_line_reads_arrow_and_takes_the_options(server, tmp_path):
    (path := tmp_path / "study.feather").write_bytes(as_arrow(second_diagnoses()))
    roles = "--treatment arm --outcome y --direction maximize --covariates dx2 --method q_learning"
    options = ["--read", "blank_means=dx2=none", "--read", "time_zone=UTC", "--json"]

    result = CliRunner().invoke(
        app, ["train", str(path), *roles.split(), *options, "--url", server.url]
    )

    assert json.loads(result.stdout)["covariates"][0]["levels"] == ["asthma", "gout", "none"]
