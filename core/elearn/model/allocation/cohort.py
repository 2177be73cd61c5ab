"""The best assignment of a cohort within its limits."""

from dataclasses import dataclass

import numpy as np

from elearn.codes import Code
from elearn.effects.choice import best_arms
from elearn.findings import GainCurve
from elearn.model.allocation.curve import gain_curve
from elearn.model.allocation.reading import Candidates
from elearn.model.allocation.scarcity import Scarcity
from elearn.model.document import ModelDocument
from elearn.numerics.arrays import Indices, Mask
from elearn.numerics.assignment import Assignment, best_assignment
from elearn.results import Notice


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """Arrays follow `rows`, and arms index the model's treatments.

    Gains are means over the cohort, against giving everyone `baseline`, the cheapest arm. They are
    the model's predictions, which flatter it: `curve` has gains from held-out patients.
    """

    rows: Indices  # of the cohort: all but those set aside
    set_aside: dict[int, str]  # rows left for a person to decide, and why
    treatments: np.ndarray
    arms: Indices
    recommended_arms: Indices  # without limits
    unsupported: Mask  # the data cannot speak for these patients
    counts: dict[str, int]
    spend: float | None  # in all; None without prices
    baseline: str
    expected_gain: float
    expected_gain_without_limits: float
    shortfall: float  # no allocation's expected gain is higher by more
    curve: GainCurve | None
    warnings: list[Notice]


def allocate(document: ModelDocument, candidates: Candidates, scarcity: Scarcity) -> Allocation:
    merit, unsupported = candidates.merit, candidates.unsupported
    names, benefit = document.treatments, merit * abs(document.outcome.scale)
    limits, recommended = scarcity.limits(len(merit)), best_arms(merit)
    found = Assignment(recommended, 0.0, 0)
    if limits.excess(np.bincount(recommended, minlength=len(names))).any():
        found = best_assignment(benefit, limits)
    counts, rows = np.bincount(found.options, minlength=len(names)), np.arange(len(merit))
    # Without prices, a place on a limited arm is what is spent.
    prices = 1.0 * np.isfinite(scarcity.capacity) if scarcity.prices is None else scarcity.prices
    curve = gain_curve(document, dict(zip(names, prices.tolist(), strict=True)))
    baseline = names.index(curve.baseline) if curve else int(prices.argmin())
    gains = benefit - benefit[:, [baseline]]
    return Allocation(
        rows=candidates.rows,
        set_aside=candidates.set_aside,
        treatments=np.array(names)[found.options],
        arms=found.options,
        recommended_arms=recommended,
        unsupported=unsupported,
        counts=dict(zip(names, counts.tolist(), strict=True)),
        spend=None if scarcity.prices is None else float(counts @ prices),
        baseline=names[baseline],
        expected_gain=float(gains[rows, found.options].mean()),
        expected_gain_without_limits=float(gains[rows, recommended].mean()),
        shortfall=found.shortfall / len(merit),
        curve=curve,
        warnings=_warnings(found.n_tied, candidates),
    )


def _warnings(n_tied: int, candidates: Candidates) -> list[Notice]:
    warnings, unsupported = [], candidates.unsupported
    if n_aside := len(candidates.set_aside):
        message = (
            f"{n_aside:,} of these {n_aside + len(unsupported):,} patients "
            f"{'is' if n_aside == 1 else 'are'} set aside for a person to decide. No place or "
            "money is held back for them."
        )
        warnings.append(Notice(code=Code.PATIENTS_SET_ASIDE, message=message))
    if unsupported.any():
        message = (
            f"The data cannot speak for {unsupported.sum():,} of these {len(unsupported):,} "
            "patients, who were allocated all the same. Their own recommendations say why, "
            "and `set_aside` leaves them to a person."
        )
        warnings.append(Notice(code=Code.UNSUPPORTED_PATIENTS, message=message))
    if n_tied:
        message = (
            f"The model cannot tell {n_tied:,} patients apart who do not all get the same "
            "treatment. The earlier rows got the better one, so put the rows in a fair order."
        )
        warnings.append(Notice(code=Code.TIED_PATIENTS, message=message))
    return warnings
