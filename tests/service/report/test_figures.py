import pytest
from hypothesis import given
from hypothesis import strategies as st

from elearn.effects.description import ArmCurve, EffectCurve
from elearn.findings import SummaryLeaf
from elearn_service.pages.report.curves import effect_figure
from elearn_service.pages.report.figures import branches


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=3), min_size=1, max_size=8))
def test_reading_down_the_tree_gives_each_leafs_conditions(paths):
    leaves = [SummaryLeaf(conditions=path, treatment="A", share=0) for path in paths]

    read, path = [], []
    for depth, condition, leaf in branches(leaves):
        path = [*path[:depth], condition]
        if leaf:
            read.append(path)

    assert read == paths


@pytest.mark.parametrize(
    ("reference", "expected"), [("old", ("new", 2, 1, 6)), ("new", ("old", -2, -6, -1))]
)
def test_with_two_arms_the_curve_is_their_difference(reference, expected):
    arms = [
        ArmCurve(treatment="new", effect=[1.0], ci_low=[0.5], ci_high=[3.0]),
        ArmCurve(treatment="old", effect=[-1.0], ci_low=[-3.0], ci_high=[-0.5]),
    ]

    figure = effect_figure([EffectCurve(covariate="x", values=["a"], treatments=arms)], reference)

    (series,) = figure.panels[0].series
    assert (series.name, *series.points[0][1:]) == expected
