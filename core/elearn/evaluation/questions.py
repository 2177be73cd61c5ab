"""Every finding about a study, from one set of scores."""

from collections.abc import Sequence
from typing import NamedTuple

from elearn.data.groupings import Grouping
from elearn.effects.fit import RuleFit
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.heterogeneity import heterogeneity
from elearn.evaluation.scores import Scores
from elearn.evaluation.sensitivity import sensitivity
from elearn.evaluation.subgroups import subgroup_effects
from elearn.evaluation.summary_tree import summary_tree
from elearn.findings import Findings
from elearn.numerics.arrays import Floats


class Questions(NamedTuple):
    """What the caller asked to see."""

    reference: int
    groupings: Sequence[Grouping]


def findings(scores: Scores, fit: RuleFit, served: Floats, questions: Questions) -> Findings:
    means, reference = ArmMeans.of(scores), questions.reference
    is_trial = not scores.nuisances.propensity.is_estimated and scores.sample.propensities is None
    return Findings(
        average_effects=means.effects(reference),
        heterogeneity=heterogeneity(scores, fit.held_out),
        subgroups=subgroup_effects(scores, questions.groupings, reference),
        sensitivity=None if is_trial else sensitivity(scores, means, reference),
        summary_tree=summary_tree(scores.sample, fit.rule, served),
    )
