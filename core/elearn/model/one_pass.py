"""From codes to a finished sheet in one compiled call, since each call costs more than its sums.

It serves patients without blanks, and calls the same loops as `Scorer` and `figures_of` do one
step at a time, so the two agree to the last bit.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from elearn.effects.choice import place_best_two
from elearn.effects.packed import PackedRule
from elearn.features.design import fill_design
from elearn.model.comparisons import subtract
from elearn.model.judging import Grounds, Unknowns, judge
from elearn.model.scorer import (
    PackedFrame,
    Scorer,
    critical_value,
    fill_expected,
    fill_intervals,
    fill_stand_ins,
)
from elearn.model.sheet import BEST, EFFECT, EXPECTED, HIGH, LOW, PROPENSITY, RUNNER_UP, Scoresheet
from elearn.nuisance.regressors.surface import fill_surface
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import BusyLoop, compiled


class _Workspace(NamedTuple):
    """For one patient, so each has one row."""

    codes: Floats  # those of adjusting covariates stay blank
    design: Floats
    free: Floats
    merit: Floats
    center: Floats
    covariance: Floats
    leads: Floats
    places: Indices
    no_unknowns: Unknowns


class _PackedModel(NamedTuple):
    rule: PackedRule
    frame: PackedFrame
    grounds: Grounds
    workspace: _Workspace


class OnePass:
    """For a scorer that `can_be_packed`. Threads may share it."""

    def __init__(self, scorer: Scorer, grounds: Grounds) -> None:
        self._scorer, self._grounds = scorer, grounds
        self._idle: list[_PackedModel] = []  # a call takes one out, so none shares its workspace

    def __reduce__(self) -> tuple[Any, ...]:
        return OnePass, (self._scorer, self._grounds)

    @cached_property
    def loop(self) -> BusyLoop:
        table = np.zeros((1, 1))
        return BusyLoop.of(
            _fill, self._packed(), Scoresheet.empty(1, 1, 1, 1), table, table > 0, 1.0
        )

    def fill(self, sheet: Scoresheet, codes: Floats, allowed: Mask, level: float) -> bool:
        """False, with the sheet untouched, if a code is blank or the loop is not yet compiled.

        `allowed` is (n or 1, K).
        """
        if (run := self.loop.run) is None:
            if len(codes) == 1:  # a batch spreads the cost of the steps over its patients
                self.loop.want()
            return False
        codes, allowed = np.ascontiguousarray(codes, float), np.ascontiguousarray(allowed, bool)
        quantile = critical_value(level, self._scorer.degrees_of_freedom or 1)
        try:
            model = self._idle.pop()
        except IndexError:
            model = self._packed()
        is_filled: bool = run(model, sheet, codes, allowed, quantile)
        self._idle.append(model)
        return is_filled

    def _packed(self) -> _PackedModel:
        rule, frame = self._scorer.packed()
        n_arms, none = self._scorer.n_arms, np.empty((0, 0), bool)
        workspace = _Workspace(
            codes=np.full((1, self._scorer.n_design_covariates), np.nan),
            design=np.empty((1, frame.stand_ins.shape[1])),
            free=np.empty((1, 1)),
            merit=np.empty((1, n_arms)),
            center=np.full((1, n_arms), np.nan),
            covariance=np.full((1, n_arms, n_arms), np.nan),
            leads=np.empty((1, n_arms, 3)),
            places=np.empty((2, 1), np.int64),
            no_unknowns=Unknowns(none, none, none),
        )
        return _PackedModel(rule, frame, self._grounds, workspace)


@compiled
def _fill(
    model: _PackedModel, sheet: Scoresheet, codes: Floats, allowed: Mask, quantile: float
) -> bool:
    for row in range(len(codes)):
        for at in range(codes.shape[1]):
            if math.isnan(codes[row, at]):
                return False
    rule, frame, grounds, work = model
    tables, design, center, covariance = sheet.tables, work.design, work.center, work.covariance
    best, second, costs, span = work.places[0], work.places[1], grounds.costs, frame.span
    sign = math.copysign(1.0, frame.scale)
    for row in range(len(codes)):
        for at in range(codes.shape[1]):
            work.codes[0, at] = codes[row, at]
        fill_design(work.codes, frame.design, design)
        fill_stand_ins(design, frame.hidden, frame.stand_ins)

        effects, expected = tables[EFFECT, row : row + 1], tables[EXPECTED, row : row + 1]
        rule.fill_scores(design, effects, expected)
        shrinkage = _bring_within(effects[0], span)
        for arm in range(len(costs)):
            work.merit[0, arm] = effects[0, arm] / frame.scale - costs[arm] / abs(frame.scale)
        own = row % len(allowed)
        place_best_two(work.merit, allowed[own : own + 1], work.places)
        sheet.verdicts[BEST, row], sheet.verdicts[RUNNER_UP, row] = best[0], second[0]

        if grounds.has_intervals:
            rule.fill_spread(design, center, covariance)
            _bring_within(center[0], span)
            low, high = tables[LOW, row : row + 1], tables[HIGH, row : row + 1]
            fill_intervals(effects, center, covariance, quantile, span, low, high)
        subtract(effects, center, covariance, best, -sign, costs, quantile, span, work.leads)
        if frame.uses_free:
            fill_surface(frame.free, design, work.free)
            fill_expected(work.free, effects, frame.levels, expected)
        if frame.has_propensity:
            fill_surface(frame.propensity, design, tables[PROPENSITY, row : row + 1])
        else:
            for arm in range(len(costs)):
                tables[PROPENSITY, row, arm] = math.nan
        if sheet.shares.shape[1]:
            rule.add_shares(design, best, second, sheet.shares[row : row + 1])
            for at in range(sheet.shares.shape[1]):
                sheet.shares[row, at] *= sign * shrinkage
            sheet.shares[row, 0] -= costs[best[0]] - costs[second[0]]
        leads = work.leads[0]
        judge(grounds, sheet, row, codes[row], design[0], leads, allowed[own], work.no_unknowns)
    return True


@compiled
def _bring_within(scores: Floats, span: float) -> float:
    """`Choice.bounded` for one patient, in place. It gives the shrinkage."""
    least, most = math.inf, -math.inf
    for score in scores:
        least, most = min(least, score), max(most, score)
    shrinkage = span / (most - least) if most - least > span else 1.0
    for arm in range(len(scores)):
        scores[arm] *= shrinkage
    return shrinkage
