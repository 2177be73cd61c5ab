"""Start-stop rows and landmarks give what one row for each patient would."""

import numpy as np
import pytest

from benchmarks.outcomes.designs import proportional
from elearn import ELearner, InvalidInputError, evaluate

STUDY = proportional(2).draw(240, 0)
WHOLE = {"X": STUDY.X, "y": STUDY.time, "treatment": STUDY.treatment, "event": STUDY.event}
QUICK = {"horizon": 2.0, "basis": "linear", "n_folds": 3}


def at_visits():
    """Split every half unit of time."""
    patient = np.repeat(np.arange(240), np.ceil(STUDY.time / 0.5).astype(int))
    start = 0.5 * (np.arange(len(patient)) - np.searchsorted(patient, patient))
    rows = {name: values[patient] for name, values in WHOLE.items()}
    stop = np.minimum(start + 0.5, rows["y"])
    ends = rows["event"] & (stop == rows["y"])
    return rows | {"y": stop, "event": ends, "start": start, "patient_id": patient}


def assert_same(one, other):
    np.testing.assert_allclose(one.effects(STUDY.X), other.effects(STUDY.X), atol=1e-9)
    assert one.evaluation_.value.estimate == pytest.approx(other.evaluation_.value.estimate)


def test_rows_in_any_order_give_the_one_row_result_and_later_covariates_do_not_count():
    rows = at_visits()
    rows["X"] = rows["X"] + 5 * rows["start"][:, None]
    order = np.lexsort((-rows["start"], rows["patient_id"]))

    split = ELearner(**QUICK).fit(**{name: values[order] for name, values in rows.items()})

    assert_same(split, ELearner(**QUICK).fit(**WHOLE))
    assert (split.model_.document.n_rows_used, split.warnings_) == (240, [])
    assert evaluate(split, **rows).value == evaluate(split, **WHOLE).value


def test_without_their_start_they_draw_a_warning():
    learner = ELearner(**QUICK | {"horizon": 1.0}).fit(**at_visits() | {"start": None})

    assert "start_stop_rows" in [each.code for each in learner.warnings_]


def test_a_landmark_keeps_those_at_risk_with_the_treatment_that_they_had_by_then():
    rows = at_visits()
    rows["treatment"] = np.select(
        [rows["start"] < 0.5, rows["start"] > 0.5], [0, 1], rows["treatment"]
    )
    kept = {name: values[STUDY.time > 0.5] for name, values in WHOLE.items()}

    split = ELearner(landmark=0.5, **QUICK).fit(**rows)

    assert_same(split, ELearner(**QUICK).fit(**kept | {"y": kept["y"] - 0.5}))
    assert_same(split, ELearner(landmark=0.5, **QUICK).fit(**WHOLE))
    assert f"Of 240 patients, {len(kept['y'])} were at risk" in split.warnings_[0].message
    assert "after the landmark at 0.5" in split.evaluation_.verdict


def test_follow_up_ends_at_a_gap():
    rows = at_visits()
    has_gap = (rows["patient_id"] < 40) & (rows["start"] == 1.0)
    is_cut = np.isin(np.arange(240), rows["patient_id"][has_gap])

    split = ELearner(**QUICK).fit(**{name: values[~has_gap] for name, values in rows.items()})

    cut = {"y": np.where(is_cut, 1.0, STUDY.time), "event": STUDY.event & ~is_cut}
    assert_same(split, ELearner(**QUICK).fit(**WHOLE | cut))
    assert [each.code for each in split.warnings_] == ["follow_up_gaps"]


def test_a_count_is_of_every_event_up_to_the_horizon_over_the_time_at_risk():
    rows = at_visits()
    rows["event"] = np.random.default_rng(0).random(len(rows["y"])) < 0.4
    count = np.bincount(rows["patient_id"], rows["event"] & (rows["y"] <= 2))

    split = ELearner(outcome_type="count", **QUICK).fit(**rows)

    totals = WHOLE | {"y": count, "event": None, "exposure": np.minimum(STUDY.time, 2)}
    assert_same(split, ELearner(**QUICK | {"horizon": None}).fit(**totals))
    assert evaluate(split, **rows).value.estimate == pytest.approx(
        evaluate(split, **totals).value.estimate
    )


@pytest.mark.parametrize(
    ("column", "value", "code"),
    [
        ("start", 9.0, "stop_before_start"),
        ("start", 0.4, "overlapping_intervals"),
        ("start", -1.0, "negative_time"),
        ("treatment", 7, "treatment_changes"),
    ],
)
def test_impossible_intervals_are_refused_at_their_row(column, value, code):
    rows = at_visits()
    row = int(np.flatnonzero(rows["start"] == 0.5)[3])
    rows[column][row] = value

    with pytest.raises(InvalidInputError) as refusal:
        ELearner(**QUICK).check(**rows)

    assert [(each.code, each.row) for each in refusal.value.problems] == [(code, row)]


def test_a_landmark_needs_a_time_and_somebody_at_risk():
    with pytest.raises(InvalidInputError, match="Nobody is at risk at the landmark of 999"):
        ELearner(landmark=999, **QUICK).check(**WHOLE)
    with pytest.raises(InvalidInputError, match="landmark is for a time-to-event outcome"):
        ELearner(landmark=1).check(**WHOLE | {"event": None})
