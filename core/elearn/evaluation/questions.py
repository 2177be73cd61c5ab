"""A rule's value and every finding about its study, from one set of scores."""

from collections.abc import Sequence
from typing import NamedTuple

from elearn.data.groupings import Grouping
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.effects.fit import RuleFit
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.benefit_groups import benefit_groups
from elearn.evaluation.heterogeneity import heterogeneity
from elearn.evaluation.scores import Scores, compact
from elearn.evaluation.sensitivity import sensitivity
from elearn.evaluation.subgroups import subgroup_effects
from elearn.evaluation.summary_tree import summary_tree
from elearn.evaluation.value import value_of_rule
from elearn.findings import BenefitGroup, Findings, SummaryTree
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Indices
from elearn.results import Evaluation


class Questions(NamedTuple):
    """What the caller asked to see."""

    reference: int
    groupings: Sequence[Grouping]


class Answers(NamedTuple):
    evaluation: Evaluation
    findings: Findings
    benefit_groups: list[BenefitGroup]


def answer(sample: Sample, nuisances: Nuisances, fit: RuleFit, questions: Questions) -> Answers:
    """In an order that holds few (n, K) tables at once."""
    tree, served = _served(sample, fit)
    scores, reference = Scores(sample, nuisances), questions.reference
    means, gives_effects = ArmMeans.of(scores), fit.rule.gives_effects
    is_trial = not nuisances.propensity.is_estimated and sample.propensities is None
    findings = Findings(
        average_effects=means.effects(reference),
        heterogeneity=heterogeneity(scores, fit.held_out),
        subgroups=subgroup_effects(scores, questions.groupings, reference),
        sensitivity=None if is_trial else sensitivity(scores, means, reference),
        summary_tree=tree,
    )
    held_out = fit.held_out_merit(sample)
    return Answers(
        value_of_rule(scores, held_out, served, gives_effects=gives_effects),
        findings,
        benefit_groups(scores, held_out) if gives_effects else [],
    )


def _served(sample: Sample, fit: RuleFit) -> tuple[SummaryTree, Indices]:
    merit = fit.served_merit(sample)
    return summary_tree(sample, fit.rule, merit), compact(best_arms(merit))
