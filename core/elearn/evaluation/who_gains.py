"""The verdict's sentence on who gains most: by baseline risk, or by the main modifiers."""

from collections.abc import Sequence

import numpy as np

from elearn.effects.description import Importance
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.heterogeneity import along_the_rule
from elearn.evaluation.scores import Scores
from elearn.evaluation.verdict import lead_over
from elearn.findings import Heterogeneity, RiskGroup
from elearn.numerics.arrays import Floats
from elearn.numerics.sentences import listed

# Conventions.
_NOTABLE_RATIO = 1.5  # of the largest and smallest gain by quarter, to be worth a sentence
_LEADING = 0.25  # of the first modifier's importance, to be named beside it
_MOSTLY = 0.5  # of the variance in predicted gains, for the quarters of risk to sum them up
_SHRUNK = 0.85  # of the average effect: gains that average less would puzzle a reader

_RISKS = ("lowest risk", "second-lowest risk", "second-highest risk", "highest risk")
_OUTLOOKS = ("best outlook", "second-best outlook", "second-worst outlook", "worst outlook")


def who_gains_most(
    scores: Scores,
    means: ArmMeans,
    held_out: Floats,
    heterogeneity: Heterogeneity,
    groups: Sequence[RiskGroup] | None = None,
    importance: Sequence[Importance] | None = None,
) -> str:
    """`held_out` (n, K) holds each row's scores from a rule that never saw it."""
    differ = heterogeneity.p_value < 0.05
    # The test may have seen something that the rule did not, whose modifiers are then beside it.
    is_found = differ and along_the_rule(scores, held_out) < 0.05
    if groups and (by_risk := _by_risk(means, groups, held_out if is_found else None)):
        return by_risk
    if not differ:
        return "No group of patients was shown to gain more than another."
    if not is_found:
        return "Some patients seem to gain more than others, but the model could not tell which."
    main = [each for each in (importance or [])[:3] if each.importance]
    names = [repr(e.covariate) for e in main if e.importance >= _LEADING * main[0].importance]
    return f"Some patients gain more than others{f', chiefly by {listed(names)}' * bool(names)}."


def _by_risk(means: ArmMeans, groups: Sequence[RiskGroup], found: Floats | None) -> str | None:
    """Where one arm leads throughout, unless the effects `found` mostly vary within quarters."""
    sample, declared = means.sample, means.sample.traits.declared
    best, *_, worst = np.argsort(-means.means / sample.scale).tolist()
    if declared.link is None or groups[0].arms[0].predicted is None:
        return None
    predicted = np.array([[arm.predicted for arm in each.arms] for each in groups], dtype=float)
    gains = declared.sign * (predicted[:, best] - predicted[:, worst])
    least, most = int(gains.argmin()), int(gains.argmax())
    if gains[least] < 0 or gains[most] < _NOTABLE_RATIO * gains[least]:
        return None
    if (lead := lead_over(means, best, worst)).ci_low <= 0:
        return None
    if found is not None:
        spread = np.std(found[:, best] - found[:, worst]) * sample.scale
        if gains.var() < _MOSTLY * spread**2:
            return None
    words, labels = _OUTLOOKS if declared.risk_ends is None else _RISKS, sample.arms.labels
    is_shrunk = gains.mean() < _SHRUNK * lead.estimate
    model = "the model, which discounts an uncertain effect," if is_shrunk else "the model"
    return (
        f"Patients with the {words[most]} gain most: {model} expects {labels[best]!r} to beat "
        f"{labels[worst]!r} by {declared.amount(gains[most])} in that quarter, and by "
        f"{declared.amount(gains[least])} in the quarter with the {words[least]}."
    )
