"""Trial exports, over HTTP. Each is held against the model of the same trial in a clean file."""

import csv
import io
from functools import partial

import polars as pl
import pytest
from pyreadstat import write_sav

from elearn_service.tables.storage import ROW_GROUP_SIZE
from tests.harness import expect, problem
from tests.service.analyst import (
    TRIAL,
    ask_by_id,
    cohort,
    effect,
    evaluation,
    refusal,
    train,
    warnings_of,
)
from tests.service.clinical import PATIENT, ROW, adam, changed, redcap, trial
from tests.service.tables.files import as_statistical


def test_the_clean_trial_draws_no_warning(clean):
    assert clean["warnings"] == []


def test_doubtful_values_are_named_first_by_the_files_own_rows_and_columns(api):
    table = changed(changed(TRIAL, "y", None, ROW < 3), "y", 450, ROW == 17)
    table = changed(changed(table, "crp", -1, ROW % 10 == 5), "arm", "-9", ROW % 25 == 4)
    table = changed(table, "age", None, ROW % 9 == 0).with_columns(race=ROW % 5 + 1)

    model = train(api, table.vstack(table[100:230]), covariates=[*PATIENT, "race"])

    codes = [each["code"] for each in model["warnings"]]
    grave = {"wild_value", "possible_missing_code", "duplicate_rows", "coded_categories"}
    assert grave <= set(codes[: codes.index("missing_values")])
    text = " ".join(each["message"] for each in model["warnings"])
    for cause in ("'y' is 450 in row 18,", "`crp=-1`", "`arm=-9`", "130 rows, from row 301 on"):
        assert text.count(cause) == 1


@pytest.fixture(scope="module")
def as_kept(server):
    """A unit, a limit, a flag and codes for missing; and the same trial in plain numbers."""
    flag = pl.when(ROW % 3 == 0).then(pl.lit("Y"))
    plain = changed(changed(TRIAL, "age", None, ROW % 9 == 0), "y", None, ROW < 5)
    plain = plain.with_columns(crp=pl.col("crp").clip(1), smoker=flag.otherwise(pl.lit("N")))
    kept = plain.with_columns(
        pl.col("age", "y").fill_null(-99),
        crp=pl.when(pl.col("crp") == 1)
        .then(pl.lit("<1 mg/L"))
        .otherwise(pl.format("{} mg/L", "crp")),
        smoker=flag,
    )
    form = {"missing_values": ["-99"], "use_limits": True, "blank_means_no": ["smoker"]}
    job = {"covariates": [*PATIENT, "smoker"]}
    return kept, train(server.api, kept, form, **job), plain, train(server.api, plain, **job)


def test_a_request_is_read_as_the_study_was(api, as_kept):
    _, model, _, plain = as_kept

    own = api.recommend(model["id"], PATIENT | {"age": -99, "crp": "<1 mg/L", "smoker": ""})
    batch = [{"covariates": PATIENT | {"age": -99, "crp": 1, "smoker": False}}]
    route = f"/v1/models/{model['id']}/recommendations"
    [batched] = expect(api.post(route, json={"patients": batch}))["recommendations"]

    assert "imputed" in warnings_of(own)
    assert own["treatments"] == batched["treatments"]
    assert own["treatments"][1]["effect"] == effect(api, plain, age="", crp=1, smoker="N")
    other = api.get(route[:-1], params=PATIENT | {"crp": "0.3 mg/dL", "smoker": "Y"})
    assert "trained in 'mg/L', not 'mg/dL'" in problem(other, 422)["detail"]


def test_a_cohort_and_an_evaluation_need_none_of_the_uploads_options_again(api, as_kept):
    kept, model, table, plain = as_kept

    def effects(response):
        return [row["treatments"] for row in expect(response)["items"]]

    assert effects(cohort(api, model, kept)) == effects(cohort(api, plain, table))
    values = [expect(evaluation(api, *each))["value"] for each in ((model, kept), (plain, table))]
    assert values[0] == pytest.approx(values[1])


def test_a_dataset_in_another_unit_is_refused_and_an_unknown_one_is_named(api, as_kept, clean):
    _, model, table, _ = as_kept
    other = table.with_columns(crp=pl.format("{} mg/dL", "crp"))

    for response in (cohort(api, model, other), evaluation(api, model, other)):
        assert "in 'mg/dL' here" in problem(response, 422)["detail"]
    [row] = expect(cohort(api, model, other.head(1)))["items"]
    assert row["error"]["code"] == "wrong_unit"
    assert "unit_unchecked" in warnings_of(expect(cohort(api, clean, other))["items"][0])


def test_a_cohort_whose_upload_lost_one_of_the_models_levels_is_refused(api):
    table = TRIAL.with_columns(
        region=pl.Series(["NA", "EU"] * 150), icd=pl.Series(["250.1", "250.10", "401"] * 100)
    )
    form = {"literal_values": ["NA"], "text_columns": ["icd"]}
    model = train(api, table, form, covariates=["region", "icd"])

    levels = [each["levels"] for each in model["covariates"]]

    assert levels == [["EU", "NA"], ["250.1", "250.10", "401"]]
    assert expect(cohort(api, model, table, form))["items"][0]["error"] is None
    for kept, lost in zip(form, reversed(form), strict=True):
        assert lost in problem(cohort(api, model, table, {kept: form[kept]}), 422)["detail"]


def test_csv_gives_the_answers_of_json(api, as_kept):
    kept, model, *_ = as_kept
    table = changed(changed(kept.head(60), "sex", "=other", ROW == 3), "age", 120, ROW % 7 == 2)
    table = changed(table, "crp", "pending", ROW.is_in([3, 8]))

    answers = expect(cohort(api, model, table, _reference="A"))["items"]
    text = cohort(api, model, table, _reference="A", format="csv").text

    assert {each["confidence"] for each in answers} == {"clear", "uncertain", "unsupported", None}
    for row, answer in zip(csv.DictReader(io.StringIO(text)), answers, strict=True):
        assert row["error"] == (answer["error"] or {}).get("message", "")
        assert row["warnings"] == " ".join(each["message"] for each in answer["warnings"])
        assert (row["recommended"] or None, row["confidence"] or None) == (
            answer["recommended"],
            answer["confidence"],
        )
        for arm in answer["treatments"]:
            name = arm["treatment"]
            assert float(row[f"ci_low_{name}"]) == pytest.approx(arm["ci_low"])
            assert float(row[f"contrast_{name}"]) == pytest.approx(arm["contrast"]["estimate"])
            assert float(row["margin_ci_low"]) == pytest.approx(answer["margin"]["ci_low"])


def test_a_long_cohort_comes_whole_and_in_order(api, clean):
    table = trial(ROW_GROUP_SIZE + 3).with_columns(mrn=pl.format("P{}", ROW))

    rows = pl.read_csv(cohort(api, clean, table, id_column="mrn", format="csv").content)

    assert rows["id"].equals(table["mrn"])
    assert rows["row"].to_list() == list(range(1, table.height + 1))
    last = table.select(*PATIENT).row(-1, named=True)
    assert rows["effect_B"][-1] == pytest.approx(effect(api, clean, **last))


def test_what_spss_declares_missing_is_imputed_and_draws_no_warning_about_codes(api):
    table = changed(TRIAL, "age", -99, ROW % 9 == 0)
    declared = {
        "missing_ranges": {"age": [-99]},
        "variable_value_labels": {"age": {-99: "Refused"}},
    }

    model = train(api, as_statistical(write_sav, table, **declared))

    assert list(warnings_of(model)) == ["missing_values"]
    assert (
        effect(api, model, age=-99)
        == effect(api, model, age="refused")
        == effect(api, model, age="")
    )


def test_where_keeps_one_parameter_of_an_adam_table(api, clean):
    table = adam(TRIAL)
    numbers = table.filter(pl.col("PARAMCD") != "COLOUR")

    pooled = train(api, numbers, outcome="AVAL")
    adjusted = train(api, numbers, outcome="AVAL", covariates=[*PATIENT, "PARAMCD"])
    model = train(api, table, outcome="AVAL", where={"PARAMCD": ["score"]})

    assert "'PULSE', 'SCORE'" in warnings_of(pooled)["several_parameters"]
    assert "several_parameters" in warnings_of(adjusted)
    assert (model["warnings"], model["n_rows_used"]) == ([], 300)
    assert effect(api, model) == effect(api, clean)
    assert expect(evaluation(api, model, table))["dropped_rows"]["n_rows"] == 0
    assert "It has 'COLOUR'," in refusal(api, table, outcome="AVAL", where={"PARAMCD": ["SCOR"]})


def test_a_redcap_export_is_merged_by_patient_where_that_is_unambiguous(api, clean):
    two_visits = redcap(TRIAL, month_3=pl.col("y") + 1)

    model = train(api, redcap(TRIAL))
    chosen = train(api, two_visits, where={"redcap_event_name": ["month_6"]})

    assert list(warnings_of(model)) == list(warnings_of(chosen)) == ["rows_merged"]
    assert effect(api, model) == effect(api, chosen) == effect(api, clean)
    assert "`where` on 'redcap_event_name'" in refusal(api, two_visits)
    assert "several values of 'crp'" in refusal(api, redcap(TRIAL, month_3=pl.col("crp") + 1))


def test_a_cohort_with_a_row_for_each_visit_says_that_its_rows_were_not_merged(api, clean):
    def first_warnings(table):
        return warnings_of(expect(cohort(api, clean, table))["items"][0])

    visits = redcap(TRIAL)

    assert "each 'record_id'" in first_warnings(visits)["rows_not_merged"]
    assert "rows_not_merged" not in first_warnings(visits.fill_null(strategy="forward"))
    assert "rows_not_merged" not in warnings_of(
        expect(ask_by_id(api, clean, visits, "record_id", 1))
    )


def test_an_outcome_in_another_unit_is_named_in_an_evaluation(api):
    kilograms, pounds = (
        TRIAL.with_columns(y=pl.format("{} " + each, "y")) for each in ("kg", "lb")
    )
    model = train(api, kilograms)

    assert "in 'lb' here" in warnings_of(expect(evaluation(api, model, pounds)))["other_unit"]
    assert "other_unit" not in warnings_of(expect(evaluation(api, model, kilograms)))


def test_a_patient_is_found_by_the_spelling_of_the_identifier(api, clean):
    ask = partial(ask_by_id, api, clean)
    table = TRIAL.head(2).with_columns(subject=pl.Series(["1.1", "1.10"]))

    answer = expect(ask(table, "subject", "1.10"))

    assert answer["id"] == "1.10"
    assert answer["treatments"][1]["effect"] == effect(
        api, clean, **TRIAL.select(*PATIENT).row(1, named=True)
    )
    assert (
        "`text_columns`" in problem(ask(table.rename({"subject": "s"}), "s", "1.1"), 422)["detail"]
    )
    assert (
        expect(ask(redcap(TRIAL.head(2)), "record_id", "2"))["treatments"] == answer["treatments"]
    )


def test_genotypes_stay_apart_and_a_plus_lost_in_a_url_is_refused(api):
    def cycle(*levels):
        return pl.Series(levels * 300).head(300)

    table = TRIAL.with_columns(
        gene=cycle("AA", "Aa", "aa"), er=cycle("+", "-"), abo=cycle("A", "A+", "O", "O", "A")
    )
    model = train(
        api, table.with_columns(pl.col("arm").replace("B", "A+")), covariates=["gene", "er", "abo"]
    )

    def ask(query):
        return api.get(f"/v1/models/{model['id']}/recommendation?{query}")

    answers = [expect(ask(f"gene={gene}&er=%2B&abo=A")) for gene in ("AA", "Aa", "aa")]
    assert len({each["treatments"][0]["effect"] for each in answers}) == 3
    for query in ("er=+&abo=A", "er=-&abo=A+", "er=-&abo=A&_exclude=A+"):
        assert "%2B" in problem(ask(f"gene=AA&{query}"), 422)["detail"]


def test_every_column_of_a_wide_file_can_be_overridden(api):
    names = [f"c{at}" for at in range(1200)]
    content = "\n".join([",".join(names), *[",".join("1" * 1200)] * 2]).encode()

    dataset = api.upload(content, categorical_columns=names)

    assert {each["type"] for each in dataset["columns"]} == {"categorical"}
