"""The trial as people save it, from the upload route to an answer, against its clean file."""

import json
from io import BytesIO

import numpy as np
import polars as pl
import pytest
from pyreadstat import write_por, write_sav, write_xport

from tests.harness import expect, problem
from tests.service.analyst import (
    TRIAL,
    ask_by_id,
    cohort,
    effect,
    refusal,
    train,
    upload,
    warnings_of,
)
from tests.service.clinical import PATIENT, ROW, changed
from tests.service.tables import test_r_data
from tests.service.tables.files import as_parquet, as_statistical, as_workbook, rows_of

RNG = np.random.default_rng(0)
WITH_X = {"covariates": [*PATIENT, "x"]}
SITE_THEN_NUMBER = pl.format("{}.{}", ROW // 20 + 1, ROW % 20 + 1)


def workbook(table, below=(), **formats):
    """With these rows under the table, and these columns in a number format."""

    def write(book):
        for name, code in formats.items():
            place, style = table.columns.index(name), book.add_format({"num_format": code})
            book.worksheets()[0].write_column(1, place, table[name], style)

    return as_workbook(write, Data=[*rows_of(table.to_dict(as_series=False)), *below])


def own_effect(api, model, row):
    return effect(api, model, **TRIAL.select(*PATIENT).row(row, named=True))


def stored_rows(api, content):
    return expect(api.get(f"/v1/datasets/{upload(api, content)}/rows"))["items"]


def test_propensity_columns_are_matched_to_arms_by_name(api):
    table = TRIAL.with_columns(p=0.2 + ROW / 600).with_columns(q=1 - pl.col("p"))

    def effect_with(**columns):
        propensity = {"kind": "columns", "columns": columns}
        return effect(api, train(api, table, method="dwols", propensity=propensity))

    assert effect_with(B="p", A="q") == effect_with(A="q", B="p") != effect_with(A="p", B="q")


@pytest.mark.parametrize(
    ("name", "codes"), [("x", [-9]), ("crp", [-1]), ("crp", [999.9]), ("age", [998, 999])]
)
def test_a_code_for_missing_is_named_and_its_remedy_gives_the_model_of_blanks(api, name, codes):
    coded = blank = TRIAL.with_columns(x=150 + ROW * 37 % 101)
    for at, code in enumerate(codes):
        coded, blank = (
            changed(coded, name, code, at == ROW % 10),
            changed(blank, name, None, at == ROW % 10),
        )
    form = {"column_missing_values": [f"{name}={code}" for code in codes]}

    message = warnings_of(train(api, coded, **WITH_X))["possible_missing_code"]
    declared, plain = train(api, coded, form, **WITH_X), train(api, blank, **WITH_X)

    assert all(f"{code} in 30 rows" in message for code in codes)
    assert effect(api, declared, **{"x": 200, name: codes[-1]}) == effect(
        api, plain, **{"x": 200, name: ""}
    )


@pytest.mark.parametrize("further", [[], ["CNSR"]], ids=["beside it", "as a covariate"])
def test_an_adam_time_without_its_censoring_supports_no_answer(api, further):
    table = as_statistical(write_xport, TRIAL.with_columns(AVAL=ROW * 7 % 61 + 1, CNSR=ROW % 2))

    model = train(api, table, outcome="AVAL", covariates=[*PATIENT, *further])

    assert "'CNSR' as the `status`" in warnings_of(model)["censoring_ignored"]
    answer = api.recommend(model["id"], PATIENT | dict.fromkeys(further, 0))
    assert answer["confidence"] == "unsupported"


@pytest.mark.parametrize("name", ["patient_id", "Patienten-Nr"])
@pytest.mark.parametrize(
    "save",
    [
        lambda table: table,
        workbook,
        as_parquet,
        lambda table: json.dumps(table.to_dicts()).encode(),
    ],
    ids=["text", "workbook", "parquet", "json"],
)
def test_each_of_two_patients_with_one_number_gets_their_own_answer(api, clean, save, name):
    table = save(TRIAL.with_columns(SITE_THEN_NUMBER.alias(name)))

    for patient, row in (("1.1", 0), ("1.10", 9)):
        answer = expect(ask_by_id(api, clean, table, name, patient))
        assert answer["id"] == patient
        assert answer["treatments"][1]["effect"] == own_effect(api, clean, row)


def test_one_identifier_that_lost_its_spelling_is_noticed_in_any_row(api, clean):
    for row in (200, 201):
        table = changed(TRIAL.with_columns(k=pl.format("{}.5", ROW)), "k", "1.10", row == ROW)

        problem(ask_by_id(api, clean, table, "k", "1.1"), 422)
        assert "respelled_identifiers" in warnings_of(train(api, table, patient_id="k"))


def test_an_identifier_is_found_as_a_workbook_shows_it(api, clean):
    table = workbook(TRIAL.with_columns(id=ROW + 1), id="00000")

    answer = expect(ask_by_id(api, clean, table, "id", "00007"))

    assert answer["treatments"][1]["effect"] == own_effect(api, clean, 6)


@pytest.mark.parametrize(
    "save",
    [
        lambda table, unit: table.with_columns(x=pl.format("{} " + unit, "x")),
        lambda table, unit: workbook(table, x=f'0" {unit}"'),
        lambda table, unit: table.write_csv().replace("\n", f"\n,,,,,({unit})\n", 1).encode(),
    ],
    ids=["in each cell", "in a number format", "under the header"],
)
def test_pounds_are_not_scored_as_kilograms(api, save):
    table = TRIAL.with_columns(x=50 + ROW * 7 % 61)

    model = train(api, save(table, "kg"), **WITH_X)

    assert effect(api, model, x="80 kg") == effect(api, train(api, table, **WITH_X), x=80)
    assert expect(cohort(api, model, save(table, "kg")))["items"][0]["error"] is None
    assert "trained in 'kg'" in problem(cohort(api, model, save(table, "lb")), 422)["detail"]


@pytest.mark.parametrize("name", ["race", "RACEN"])
def test_coded_categories_are_cautioned_until_they_are_declared(api, name):
    table, job = TRIAL.with_columns((ROW % 5 + 1).alias(name)), {"covariates": [*PATIENT, name]}

    model = train(api, table, **job)

    assert "`categorical`" in warnings_of(model)["coded_categories"]
    assert api.recommend(model["id"], PATIENT | {name: 2.5})["confidence"] == "unsupported"
    assert train(api, table, categorical=[name], **job)["warnings"] == []


@pytest.mark.parametrize("error", ["#DIV/0!", "#¡VALOR!", "#ДЕЛ/0!", "#N/D", "Err:502", "######"])
def test_a_spreadsheets_error_is_missing_and_named_among_numbers_and_arms(api, error):
    def with_gaps(cell):
        return changed(changed(TRIAL, "crp", cell, ROW % 30 == 1), "arm", cell, ROW % 30 == 2)

    model = train(api, with_gaps(error))

    named = [each for each in model["warnings"] if f"'{error}' in 10 rows" in each["message"]]
    assert [each["code"] for each in named] == ["read_as_missing"] * 2
    assert effect(api, model, crp=error) == effect(api, train(api, with_gaps(None)), crp="")


@pytest.mark.parametrize("negative", ["{}-", "({})"])
def test_an_accountants_negatives_are_refused_with_the_option_that_reads_them(api, clean, negative):
    written = pl.when(pl.col("y") < 0).then(pl.format(negative, -pl.col("y"))).otherwise("y")
    table = TRIAL.with_columns(y=written)

    assert "`numeric_columns`" in refusal(api, table)
    assert effect(api, train(api, table, {"numeric_columns": ["y"]})) == effect(api, clean)


def test_serial_dates_are_named_by_their_days(api):
    model = train(api, TRIAL.with_columns(x=44197 + ROW * 7 % 365), **WITH_X)

    assert "from 2021-01-01 to 2021-12-31" in warnings_of(model)["serial_dates"]


def test_gbk_text_is_read_as_chinese(api, clean):
    table = TRIAL.with_columns(pl.col("sex").replace({"male": "男", "female": "女"}))

    model = train(api, table.write_csv().encode("gbk"))

    assert effect(api, model, sex="男") == pytest.approx(effect(api, clean))


def test_a_percentage_is_the_same_from_a_workbook_as_from_text(api, clean):
    shown = workbook(TRIAL.with_columns(pl.col("crp") / 100), crp="0.0%")

    for table in (shown, TRIAL.with_columns(crp=pl.format("{}%", "crp"))):
        assert effect(api, train(api, table), crp="7.2%") == effect(api, clean, crp=7.2)


def test_limits_are_named_and_once_used_hold_for_requests_too(api):
    exact = TRIAL.with_columns(x=(ROW * 7 % 71).clip(5, 60))
    table = exact.with_columns(pl.col("x").cast(pl.String).replace({"5": "<5", "60": ">60"}))

    model, plain = train(api, table, {"use_limits": True}, **WITH_X), train(api, exact, **WITH_X)

    assert "`use_limits`" in refusal(api, table, **WITH_X)
    for cell, number in (("<5", 5), (">60", 60)):
        assert effect(api, model, x=cell) == effect(api, plain, x=number)


def test_the_blanks_of_a_flag_are_named_and_can_mean_no_in_the_outcome(api):
    flag = pl.when(pl.col("y") > 0).then(pl.lit("Y"))
    table = as_statistical(write_xport, TRIAL.with_columns(x=flag))
    job = {"outcome": "x", "event": "Y"}

    model = train(api, table, {"blank_means_no": ["x"]}, **job)

    assert "`blank_means_no`" in refusal(api, table, **job)
    assert "`blank_means_no`" in warnings_of(train(api, table, **WITH_X))["blank_flag"]
    filled = TRIAL.with_columns(x=flag.otherwise(pl.lit("N")))
    assert effect(api, model) == effect(api, train(api, filled, **job))


@pytest.mark.parametrize("levels", [["Yes", "No"], ["Y", "N"], ["TRUE", "FALSE"], ["1", "0"]])
def test_every_word_for_yes_is_yes(api, levels):
    model = train(api, TRIAL.with_columns(x=pl.Series(levels * 150)), **WITH_X)

    yes, no = (effect(api, model, x=each) for each in levels)

    assert yes != no
    assert [effect(api, model, x=each) for each in ("Y", "true", "1")] == [yes] * 3
    assert [effect(api, model, x=each) for each in ("N", "false", "0")] == [no] * 3


@pytest.mark.parametrize("name", ["trial.rds", "trial_version_2.rds", "workspace.RData"])
def test_what_r_saves_is_stored_whole(api, name):
    rows = stored_rows(api, (test_r_data.SAMPLES / name).read_bytes())

    assert pl.DataFrame(rows).to_dict(as_series=False) == test_r_data.TRIAL


def test_a_portable_spss_file_gives_the_clean_model(api, clean):
    content = as_statistical(write_por, TRIAL.rename(str.upper))
    patient = {name.upper(): value for name, value in PATIENT.items()}

    model = train(api, content, treatment="ARM", outcome="Y", covariates=[*patient])

    answer = api.recommend(model["id"], patient)
    assert answer["treatments"][1]["effect"] == pytest.approx(effect(api, clean))


def test_an_outcome_that_spss_declares_missing_draws_no_warning_about_codes(api):
    declared = {"missing_ranges": {"y": [999]}, "variable_value_labels": {"y": {999: "Lost"}}}

    model = train(api, as_statistical(write_sav, changed(TRIAL, "y", 999, ROW < 6), **declared))

    assert (model["warnings"], model["n_rows_used"]) == ([], 294)


@pytest.mark.parametrize("unique", [{"id": ROW}, {"nr": ROW * 37 % 1009}], ids=["id", "unnamed"])
def test_other_columns_that_repeat_are_not_taken_for_patients(api, unique):
    def drawn(first, second, form):
        return pl.Series([form.format(RNG.choice(first), RNG.choice(second)) for _ in range(300)])

    letters = list("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    table = TRIAL.with_columns(
        **unique,
        bp=drawn(range(110, 150), range(70, 90), "{}/{}"),
        state=drawn(letters[:5], letters[:10], "{}{}"),
        first_name=drawn(letters, letters, "{}an{}"),
        icd=drawn(range(10, 80), range(10), "C{}.{}"),
    )

    assert train(api, table)["warnings"] == []


def summary(statistic):
    numbers = TRIAL.select(getattr(pl.col("age", "crp", "y"), statistic)()).row(0, named=True)
    return [None, *map(numbers.get, TRIAL.columns)]


@pytest.mark.parametrize(
    "below",
    [
        [[], [None, "Note: ages are at entry"], [None, "* Fasting"]],
        [summary("mean")],
        [summary(each) for each in ("mean", "std", "var", "min", "max")],
    ],
    ids=["footnotes from column B", "means", "several statistics"],
)
def test_rows_under_the_table_are_left_out_and_named(api, below):
    dataset = api.upload(workbook(TRIAL.with_row_index("id", 1), below))

    assert (dataset["n_rows"], list(warnings_of(dataset))) == (300, ["rows_below_table"])


def test_a_huge_cell_is_read_or_refused_by_the_limit_that_it_passes(api):
    def with_note(length):
        note = pl.Series(["ok", 'a "b",\n' * (length // 7), "ok"])
        return TRIAL.head(3).with_columns(note=note).write_csv().encode()

    response = api.post("/v1/datasets", files={"file": BytesIO(with_note(5_000_000))})

    assert "limit of 4,194,304 characters" in problem(response, 413)["detail"]
    assert api.upload(with_note(1_000_000))["n_rows"] == 3
