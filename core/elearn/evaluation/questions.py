"""A rule's value and every finding about its study, from one set of scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elearn.data.groupings import Grouping
from elearn.data.sample import Sample
from elearn.effects.choice import Choice, best_arms
from elearn.effects.description import Importance
from elearn.effects.fit import RuleFit
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.baseline_table import baseline_table
from elearn.evaluation.benefit_groups import benefit_groups
from elearn.evaluation.heterogeneity import heterogeneity
from elearn.evaluation.risk_groups import risk_groups
from elearn.evaluation.scores import Scores, compact
from elearn.evaluation.sensitivity import sensitivity
from elearn.evaluation.subgroups import subgroup_effects
from elearn.evaluation.summary_tree import summary_tree
from elearn.evaluation.value import Merits, scored_arms, value_of_rule
from elearn.evaluation.who_gains import who_gains_most
from elearn.findings import BenefitGroup, Findings, SummaryTree
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Evaluation, Notice


class Questions(NamedTuple):
    """What the caller asked to see."""

    reference: int
    groupings: Sequence[Grouping]


class Answers(NamedTuple):
    evaluation: Evaluation
    findings: Findings
    benefit_groups: list[BenefitGroup]
    warnings: list[Notice]


def answer(
    scores: Scores,
    fit: RuleFit,
    questions: Questions,
    importance: Sequence[Importance] | None,
    net: tuple[Scores, Merits] | None = None,
) -> Answers:
    """In an order that holds few (n, K) tables at once.

    With trade-offs the choice is made, and valued, by the `net` outcome.
    """
    sample, nuisances, reference = scores.sample, scores.nuisances, questions.reference
    tree, served = _served(sample, fit, net[1].served if net else fit.served_merit(sample))
    means, gives_effects = ArmMeans.of(scores), fit.rule.gives_effects
    is_trial = not nuisances.propensity.is_estimated and sample.propensities is None
    is_of_ratios = fit.effect_scale is not None and fit.effect_scale.kind != "absolute"
    differences = heterogeneity(scores, fit.held_out, is_of_ratios=is_of_ratios)
    findings = Findings(
        average_effects=means.effects(reference),
        risk_groups=risk_groups(scores, held_out_outcomes(sample, nuisances, fit), reference),
        heterogeneity=differences,
        subgroups=subgroup_effects(scores, questions.groupings, reference),
        sensitivity=None if is_trial else sensitivity(scores, means, reference),
        summary_tree=tree,
        baseline_table=baseline_table(sample.study),
    )
    if net is None:
        merit = fit.held_out_merit(sample)
        who_gains = who_gains_most(
            scores, means, fit.held_out, differences, findings.risk_groups, importance
        )
    else:
        scores, merit = net[0], net[1].held_out
        who_gains = who_gains_most(scores, means, merit, heterogeneity(scores, merit))
    evaluation = value_of_rule(
        scores,
        merit,
        scored_arms(merit, served),
        served,
        gives_effects=gives_effects,
        who_gains=who_gains,
    )
    groups = benefit_groups(scores, merit) if gives_effects else []
    return Answers(evaluation, findings, groups, [*means.skew_warnings()])


def held_out_outcomes(sample: Sample, nuisances: Nuisances, fit: RuleFit) -> Floats | None:
    """(n, K) in the outcome's units: what a model that never saw each row would tell it."""
    if not fit.rule.gives_effects:
        return None
    effects = Choice.for_sample(sample).bounded(sample.scale * fit.held_out)
    expected = sample.in_units(nuisances.outcome.treatment_free_effect)[:, None] + effects
    return np.asarray(np.clip(expected, *sample.traits.bounds or (-np.inf, np.inf)))


def _served(sample: Sample, fit: RuleFit, merit: Floats) -> tuple[SummaryTree, Indices]:
    return summary_tree(sample, fit.rule, merit), compact(best_arms(merit))
