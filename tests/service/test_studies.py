"""From a file and a job's columns to a model, in this process."""

import io

import numpy as np
import polars as pl
import pyreadstat
import pytest

from elearn import FittedModel, InvalidInputError
from elearn.simulation import diabetes_study
from elearn_service.demo import PATIENT
from elearn_service.tables import StoredTable, TableLimits
from elearn_service.work.datasets import DatasetSummary
from elearn_service.work.training.fitting import Training
from elearn_service.work.training.provenance import Provenance
from elearn_service.work.training.schemas import TrainingJobCreate
from tests.harness import demo_job
from tests.service.tables.files import WRITERS, as_statistical, read

STUDY = diabetes_study(240)
ROW = pl.int_range(pl.len())
CLEAN = STUDY.write_csv()


def model_of(content, limits=None, **changes):
    result, parquet = (
        read(content.write_csv() if hasattr(content, "write_csv") else content),
        io.BytesIO(),
    )
    result.table.write_parquet(parquet)
    request = TrainingJobCreate(**demo_job("study", **changes))
    dataset = DatasetSummary.model_construct(
        name="study", sha256="", revision=1, n_rows=result.profile.n_rows
    )
    table = StoredTable(parquet.getvalue(), result.profile)
    trained = Training(request, dataset, table, TableLimits(**limits or {})).run()
    return FittedModel.from_json(trained.document)


def effects(model):
    return [arm["effect"] for arm in model.recommend(PATIENT)["treatments"]]


def warnings_of(model):
    return {each.code: each.message for each in model.document.warnings}


def where(condition, name, value):
    return STUDY.with_columns(pl.when(condition).then(pl.lit(value)).otherwise(name).alias(name))


FORMS = {
    "utf-16 and tabs": STUDY.write_csv(separator="\t").encode("utf-16"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "decimal commas": STUDY.write_csv(separator=";").replace(".", ","),
    "title and empty rows": "Diabetes study\n\n" + CLEAN.replace("\n", "\n,,,,,,,,,,\n", 3),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "row names": STUDY.with_row_index("", 1).write_csv(),
    "padded cells": CLEAN.replace(",", " , "),
    "case and spaces": CLEAN.replace(",female", ",FEMALE ", 20).replace("GLP-1 ", "glp-1  ", 9),
    **{f"{word} for missing": STUDY.write_csv(null_value=word) for word in ("NA", ".", "NULL")},
}


@pytest.mark.parametrize("form", [*FORMS, *WRITERS])
def test_each_form_gives_the_clean_files_model(form):
    content = FORMS.get(form) or WRITERS[form](STUDY.to_dict(as_series=False))

    np.testing.assert_allclose(effects(model_of(content)), effects(model_of(CLEAN)), atol=1e-9)


def test_value_labels_name_the_arms_and_codes_still_work():
    arms = dict(enumerate(sorted(STUDY["therapy"].unique()), start=1))
    coded = STUDY.with_columns(
        pl.col("therapy").replace_strict(list(arms.values()), list(arms)),
        sex=1 + (pl.col("sex") == "female"),
    )
    labels = {"therapy": arms, "sex": {1: "male", 2: "female"}}

    model = model_of(as_statistical(pyreadstat.write_sav, coded, variable_value_labels=labels))

    assert model.document.treatments == list(arms.values())
    assert model.recommend(PATIENT | {"sex": "2.0"}) == model.recommend(PATIENT)


def test_rows_without_an_outcome_or_treatment_are_counted_by_arm():
    is_lost = (pl.col("therapy") == "basal insulin") & (ROW % 2 == 0)
    study = where(is_lost, "hba1c_change", None).vstack(where(True, "therapy", None).head(3))
    n_lost = STUDY.filter(is_lost).height

    model = model_of(study)

    dropped = Provenance.of(model).dropped_rows
    assert [arm.no_outcome for arm in dropped.by_arm] == [0, 0, 0, n_lost]
    assert (dropped.no_treatment, model.document.n_rows_used) == (3, 240 - n_lost)
    assert {"many_rows_dropped", "uneven_rows_dropped"} <= warnings_of(model).keys()


def test_a_complete_case_analysis_is_the_model_of_the_complete_rows():
    model = model_of(STUDY, missing="complete_case")

    assert model.document.n_rows_used == STUDY.drop_nulls().height
    np.testing.assert_allclose(effects(model), effects(model_of(STUDY.drop_nulls())))


def test_missing_values_get_an_indicator():
    terms = {term.name for term in model_of(STUDY).document.terms}

    assert {"hdl", "hdl missing", "smoking missing"} <= terms


@pytest.mark.parametrize(
    ("study", "changes", "cause"),
    [
        (where(ROW == 6, "age", "<5"), {}, "<5"),
        (STUDY.with_columns(age=pl.date(2024, 1, 1 + ROW % 28)), {}, "date"),
        (STUDY.with_columns(age=pl.format("seen on ward {}", ROW)), {}, "free text"),
        (STUDY, {"covariates": ["hba1c_change"]}, "it is the outcome"),
        (STUDY, {"outcome": "sex", "covariates": ["age"]}, "Set `event`"),
        (STUDY, {"modifiers": ["height"]}, "must be in `covariates`"),
        (STUDY, {"limits": {"max_arms": 3}}, "limit is 3 arms"),
        (STUDY, {"limits": {"max_levels": 2}}, "3 levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_column_that_cannot_play_its_part_is_refused_with_the_reason(study, changes, cause):
    with pytest.raises(InvalidInputError, match=cause):
        model_of(study, **changes)


def test_repeated_patients_are_a_warning_until_they_are_declared():
    twice = STUDY.vstack(STUDY)

    assert "patient_id" in warnings_of(model_of(twice))["repeated_patients"]
    assert "repeated_patients" not in warnings_of(model_of(twice, patient_id="patient_id"))


def test_a_code_for_missing_is_suspected():
    assert "999" in warnings_of(model_of(where(ROW < 3, "age", 999)))["possible_missing_code"]


def test_a_masked_arm_is_an_arm():
    assert "[masked]" in model_of(CLEAN.replace("basal insulin", "[masked]")).document.treatments
