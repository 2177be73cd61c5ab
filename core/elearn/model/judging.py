"""The compiled loops that decide a patient's confidence, and which warnings apply."""

import math
from typing import NamedTuple

from elearn.model.sheet import (
    BEST,
    CLEAR,
    CONFIDENCE,
    PROPENSITY,
    RUNNER_UP,
    UNCERTAIN,
    UNSUPPORTED,
    Scoresheet,
)
from elearn.nuisance.support.packed import PackedGaps, is_never_given, weighted_sum
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled

_LEAST_BENEFIT = 1e-12


class Starts(NamedTuple):
    """Where each kind of warning begins among a model's possible warnings, and what it runs by."""

    blank_confounder: int  # by confounder
    unusual_combination: int  # by combination
    not_an_arm: int  # by coded arm
    rarely_given: int  # by arm
    decisive_blank: int  # by covariate
    maybe_never_given: int  # by arm
    close_margin: int  # by `best * K + runner-up`
    close_lead: int  # by arm
    standing: int  # those of every answer, to the end


class Grounds(NamedTuple):
    """What one model's answers are judged by."""

    starts: Starts
    confounders: Indices  # the covariates whose blank makes an answer unsupported
    combinations: Floats  # (combinations, design columns)
    coded_arms: Indices  # those that look like a code for missing
    gaps: PackedGaps
    rare_chance: float
    is_unreliable: bool
    has_intervals: bool
    costs: Floats
    certainty: float  # a probability of one in the outcome's units, or NaN if it is none


class Unknowns(NamedTuple):
    """What a batch's blanks add to its figures. Without blanks the tables may have no rows."""

    may_lose: Mask  # (n, K): the lead over this arm does not hold across the blanks
    decisive: Mask  # (n, covariates)
    maybe_never_given: Mask  # (n, K)


@compiled
def judge_all(
    grounds: Grounds,
    sheet: Scoresheet,
    codes: Floats,
    design: Floats,
    leads: Floats,
    allowed: Mask,
    unknowns: Unknowns,
) -> None:
    """`leads` is (n, K, 3), and `allowed` (n or 1, K)."""
    for row in range(len(codes)):
        own = allowed[row % len(allowed)]
        judge(grounds, sheet, row, codes[row], design[row], leads[row], own, unknowns)


@compiled
def judge(
    grounds: Grounds,
    sheet: Scoresheet,
    row: int,
    codes: Floats,
    design: Floats,
    leads: Floats,
    allowed: Mask,
    unknowns: Unknowns,
) -> None:
    """Completes a row of the sheet whose tables and arms are filled. The arrays are that row's.

    The best arm is clear if it leads every allowed arm. Each lead is tested at the interval's own
    level. All must pass, so no correction for their number is due (the intersection-union test:
    Berger, Technometrics 1982; 24: 295).
    """
    starts, raised, propensities = grounds.starts, sheet.raised[row], sheet.tables[PROPENSITY, row]
    best, second = sheet.verdicts[BEST, row], sheet.verdicts[RUNNER_UP, row]
    is_unsupported = _doubt_values(grounds, codes, design, best, raised)
    has_unknowns = len(unknowns.may_lose) > 0
    is_clear = leads_second = leads[second, 1] > 0  # an arm that stands alone has no lead
    for arm in range(len(allowed)):
        if not allowed[arm]:
            continue
        is_unproven = is_never_given(grounds.gaps, arm, design, propensities)
        is_rare = is_unproven or propensities[arm] < grounds.rare_chance
        raised[starts.rarely_given + arm] = is_rare
        if has_unknowns:
            is_unseen = unknowns.maybe_never_given[row, arm]
            raised[starts.maybe_never_given + arm] = is_unseen and not is_rare
            is_clear &= not is_unseen
            is_unproven |= unknowns.may_lose[row, arm]
        if leads_second and arm != best:
            raised[starts.close_lead + arm] = is_close = not leads[arm, 1] > 0
            is_clear &= not (is_close or is_unproven)
    is_unsupported |= raised[starts.rarely_given + best] or raised[starts.rarely_given + second]
    for at in range(len(codes) if has_unknowns else 0):
        raised[starts.decisive_blank + at] = unknowns.decisive[row, at]
    if grounds.has_intervals and not leads_second:
        raised[starts.close_margin + best * len(allowed) + second] = True
    for at in range(starts.standing, len(raised)):
        raised[at] = True
    confidence = CLEAR if is_clear else UNCERTAIN
    sheet.verdicts[CONFIDENCE, row] = UNSUPPORTED if is_unsupported else confidence
    extra_cost = grounds.costs[best] - grounds.costs[second]
    _fill_margin(leads[second], extra_cost, grounds.certainty, sheet.margins[row])


@compiled
def _doubt_values(grounds: Grounds, codes: Floats, design: Floats, best: int, raised: Mask) -> bool:
    """Whether the data cannot speak for a patient, whichever arms are compared."""
    starts, has_blank = grounds.starts, False
    for code in codes:
        has_blank |= math.isnan(code)
    for at in range(len(grounds.confounders)):
        raised[starts.blank_confounder + at] = math.isnan(codes[grounds.confounders[at]])
    for at in range(0 if has_blank else len(grounds.combinations)):  # a typical value need not fit
        distance = abs(weighted_sum(grounds.combinations[at], design))
        raised[starts.unusual_combination + at] = distance > 1
    for at in range(len(grounds.coded_arms)):
        raised[starts.not_an_arm + at] = best == grounds.coded_arms[at]
    is_doubted = grounds.is_unreliable
    for at in range(starts.rarely_given):
        is_doubted |= raised[at]
    return is_doubted


@compiled
def _fill_margin(lead: Floats, extra_cost: float, certainty: float, margin: Floats) -> None:
    """With the number needed to treat (Altman, BMJ 1998; 317: 1309), which leaves costs out.

    That is NaN where there is no benefit, so its upper end is open if the interval includes none.
    """
    has_benefit = (lead[0] + extra_cost) / certainty > _LEAST_BENEFIT
    for at in range(3):
        margin[at] = lead[at]
        benefit = (lead[(3 - at) % 3] + extra_cost) / certainty  # the ends change places
        margin[3 + at] = 1 / benefit if has_benefit and benefit > _LEAST_BENEFIT else math.nan
