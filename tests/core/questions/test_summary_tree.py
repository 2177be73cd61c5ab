import re

import numpy as np
import polars as pl
import pytest

from elearn import ELearner
from elearn.numerics.coarse_trees import best_coarse_tree
from elearn.numerics.tree_search import best_tree
from elearn.simulation import PaperDesign
from tests.core.questions.studies import draw


def as_read(tree, X):
    """Each row's treatment, from the tree's words alone."""

    def holds(condition):
        pattern = r"(\w+) (<=|>|is not|is) (\S+)( \(or missing\))?"
        name, sign, value, or_missing = re.fullmatch(pattern, condition).groups()
        column = X[name]
        value = float(value) if column.dtype.is_numeric() else value
        test = {"<=": column.le, ">": column.gt, "is": column.eq, "is not": column.ne}[sign]
        return test(value).fill_null(bool(or_missing)).to_numpy()

    members = [np.all([*map(holds, leaf.conditions)], axis=0) for leaf in tree.leaves]
    assert (np.sum(members, axis=0) == 1).all()
    return np.array([leaf.treatment for leaf in tree.leaves])[np.argmax(members, axis=0)]


def test_the_words_keep_the_stated_share_of_the_gain():
    study, rng = PaperDesign(seed=3).draw(1500), np.random.default_rng(0)
    X = pl.DataFrame((50 + 10 * study.X[:, :5]).round(), list("abcde"))
    weight, costs = rng.uniform(1, 5, 1500), np.array([0, 0.3, 0])
    rule = ELearner(direction="minimize", costs={1: 0.3}, basis="linear")

    tree = rule.fit(X, -study.y, treatment=study.treatment, sample_weight=weight).summary_tree_

    benefit, arms = -rule.effects(X) - costs, as_read(tree, X).astype(int)
    by_tree, by_rule, *by_arm = np.average(
        [benefit[np.arange(1500), arms], benefit.max(axis=1), *benefit.T], axis=1, weights=weight
    )
    assert tree.share_of_gain == pytest.approx((by_tree - max(by_arm)) / (by_rule - max(by_arm)))
    assert tree.share_of_gain > 0.7
    assert tree.agreement == pytest.approx(np.average(arms == rule.predict(X), weights=weight))
    assert max(len(leaf.conditions) for leaf in tree.leaves) <= 3


def test_a_rule_with_one_cut_gets_one_cut(rule):
    low, high = rule.summary_tree_.leaves

    assert (low.treatment, high.treatment) == ("old", "new")
    assert float(low.conditions[0].removeprefix("age <= ")) == pytest.approx(-0.5, abs=0.15)
    assert rule.summary_tree_.share_of_gain > 0.95


def test_flags_and_levels_are_named_and_other_covariates_are_not_used():
    study = draw(1000)
    X = study.X.with_columns(female=(pl.col("noise") > 0).cast(int))
    commonest = X["site"].mode()[0]  # which has no term of its own
    is_female, is_there = X["female"].to_numpy(), (X["site"] == commonest).to_numpy()
    responds = is_female & is_there
    y = study.y + (study.arm == "new") * (4 * is_female + 4 * is_there - 6.5)

    tree = study._replace(X=X, y=y).fit(modifiers=["female", "site"]).summary_tree_

    [treated] = [leaf for leaf in tree.leaves if leaf.treatment == "new"]
    assert sorted(treated.conditions) == ["female is 1", f"site is {commonest}"]
    assert (as_read(tree, X) == np.where(responds, "new", "old")).all()


def test_one_arm_for_everyone_has_no_gain_to_share(study):
    tree = study.fit(modifiers=[]).summary_tree_

    assert ([*map(str, tree.leaves)], tree.share_of_gain) == (["Always new"], None)


@pytest.mark.parametrize("depth", [1, 2])
def test_the_coarse_search_finds_the_best_tree(depth):
    rng = np.random.default_rng(depth)
    ranks, rewards = rng.integers(5, size=(3, 80)), rng.normal(size=(80, 3))
    goes_left = np.hstack([each[:, None] <= np.arange(4) for each in ranks])

    found = best_coarse_tree(goes_left, rewards, depth)

    assert found.reward == pytest.approx(best_tree(ranks, rewards, depth).reward)
