"""The verdict's sentence on who gains most."""

import numpy as np
import polars as pl
from scipy.special import expit

from elearn import ELearner


def fit(level, log_ratio, n_rows=6000):
    """`log_ratio` takes a marker that says nothing of the risk."""
    rng = np.random.default_rng(0)
    (frailty, marker), arm = rng.normal(size=(2, n_rows)), rng.integers(2, size=n_rows)
    died = rng.random(n_rows) < expit(level + 1.6 * frailty + (arm - 0.5) * log_ratio(marker))
    X = pl.DataFrame({"frailty": frailty, "marker": marker})
    return ELearner(direction="minimize").fit(X, died, treatment=arm)


def test_where_most_of_the_sickest_die_anyway_the_middle_gains_most():
    """One odds ratio does most at a risk of a half, which is in the second quarter here."""
    rule = fit(0.6, lambda _: -1.0)

    said = rule.evaluation_.verdict_parts.who_gains_most
    gains = [100 * (each.arms[0].predicted - each.arms[1].predicted) for each in rule.risk_groups_]
    assert said.startswith("Patients with the second-lowest risk gain most")
    assert f"by {max(gains):.3g} percentage points in that quarter" in said
    assert said.endswith("in the quarter with the highest risk.")


def test_a_modifier_that_reverses_the_effect_is_named_before_risk():
    rule = fit(-2.0, lambda marker: 1.2 * marker - 0.7)

    parts = rule.evaluation_.verdict_parts
    assert parts.who_gains_most.startswith(
        "Some patients gain more than others, chiefly by 'marker'"
    )
    share = rule.evaluation_.arms[0].share_recommended
    assert 0.2 < share < 0.36  # the marker is above 0.7 / 1.2 in 28%
    assert parts.personalizing.endswith(f"The rule gives '0' to {share:.0%} of patients.")


def test_a_quarter_in_which_a_few_all_did_well_is_not_certain():
    rng = np.random.default_rng(0)
    frailty, arm = rng.normal(size=(120, 1)), np.arange(120) % 2
    state = np.array(["well", "ill", "dead"])[np.digitize(frailty[:, 0] - arm, [0.0, 0.8])]

    rule = ELearner(utilities={"well": 1, "ill": 0.5, "dead": 0}).fit(frailty, state, treatment=arm)

    for each in rule.risk_groups_[0].arms:  # by the rule of three, 15 patients allow 0.8
        assert each.observed.estimate > 0.95
        assert each.observed.ci_low < 0.9
