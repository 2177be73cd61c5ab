"""The studies of tests/core/test_misleading_studies.py, and a real trial, over HTTP."""

import polars as pl
import pytest

from elearn import ELearner
from tests.core import hard_studies
from tests.core.hard_studies import HardStudy
from tests.core.plain import fit
from tests.harness import expect

PATIENT = {f"x{at}": 0 for at in range(6)}


def train(api, study, **job):
    table = study.X.fill_nan(None).with_columns(arm=study.treatment, y=study.y)
    dataset = api.upload(table.write_csv().encode())["id"]
    roles = {"treatment": "arm", "outcome": "y", "covariates": study.X.columns}
    return api.train({"dataset_id": dataset, "direction": "maximize", **roles, **job})


def contrast(api, model, **changes):
    return 2 * api.recommend(model["id"], PATIENT | changes)["treatments"][1]["effect"]


@pytest.mark.parametrize(("harm", "expected"), [(0.33, 0.27), (1.3, -1.0)])
def test_a_blank_modifies_the_effect_only_on_strong_evidence(api, harm, expected):
    model = train(api, hard_studies.pilot_phase(0, harm))

    assert contrast(api, model, x1=None) == pytest.approx(expected, abs=0.2)


def test_the_stroke_trials_pilot_phase_is_not_told_to_withhold_aspirin(api, stroke_trial):
    """Whether the patient had taken aspirin before, RASP3, was not asked in the pilot."""
    table = stroke_trial.filter(pl.col("COUNTRY") != "UK", pl.col("OCCODE").is_between(1, 4))
    X = table.select("AGE", "SEX", "RSBP", "RDELAY", "RCONSC", "RVISINF", "STYPE", "RASP3")
    study = HardStudy(X, (table["OCCODE"] <= 2).cast(int), table["RXASP"], None, None)
    pilot = X.filter(pl.col("RASP3").is_null()).to_dicts()

    model = train(api, study, direction="minimize", effect_scale="absolute")
    request = {"patients": [{"covariates": each} for each in pilot]}
    served = expect(api.post(f"/v1/models/{model['id']}/recommendations", json=request))
    own = fit(ELearner(direction="minimize"), study).model_.recommend_many(pilot)

    for answers in (served["recommendations"], own):
        withheld = [each["confidence"] for each in answers if each["recommended"] == "N"]
        assert len(answers) > 150
        assert len(withheld) < 0.2 * len(answers)
        assert "clear" not in withheld


def test_growing_noise_forces_no_curve_and_a_shift_changes_nothing(api):
    study = hard_studies.noise_grows_with_the_mean("amount", 0)

    plain = train(api, study)
    shifted = train(api, study._replace(y=study.y + 100), outcome_type="numeric")

    assert plain["shape"]["kind"] == shifted["shape"]["kind"] == "linear"
    assert contrast(api, plain, x2=0.8) == pytest.approx(contrast(api, shifted, x2=0.8), abs=1e-6)
    assert contrast(api, plain, x2=0.8) == pytest.approx(1.0, abs=0.3)


@pytest.mark.parametrize("kind", hard_studies.SICK_EITHER_WAY)
def test_no_answer_is_clear_while_the_arms_differ_in_prognosis(api, kind):
    model = train(api, hard_studies.curved_confounding(kind, 0))

    answer = api.recommend(model["id"], PATIENT)

    assert model["warnings"][0]["code"] == "prognostic_imbalance"
    assert answer["confidence"] == "unsupported"
    assert any("differ in prognosis" in each["message"] for each in answer["warnings"])
