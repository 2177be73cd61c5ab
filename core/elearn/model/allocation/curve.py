"""The held-out gain against spend, for any prices, from a model's benefit groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from scipy.special import stdtrit

from elearn.findings import GainCurve, SpendPoint
from elearn.model.allocation.scarcity import by_arm
from elearn.model.document import ModelDocument
from elearn.numerics.arrays import Floats
from elearn.results import Estimate

_STEPS = 20


def gain_curve(document: ModelDocument, prices: Mapping[Any, float] | None) -> GainCurve | None:
    """Without prices each arm but the reference costs 1, so spend is the share treated."""
    groups, treatments = document.benefit_groups, document.treatments
    effects = document.findings.average_effects
    if not groups or not effects:
        return None
    prices = prices or {each.treatment: 1.0 for each in effects}
    price = by_arm(treatments, prices, "prices", 0.0)
    share, predicted, observed, covariance, n_patients = (
        np.array([getattr(each, field) for each in groups])
        for field in ("share", "predicted", "observed", "covariance", "n_patients")
    )
    baseline = int(np.where(price == price.min(), share @ predicted, -np.inf).argmax())
    critical = float(stdtrit(max(n_patients.sum() - len(groups), 1), 0.975))

    def point(spend: float) -> SpendPoint:
        change = _rationed(share, predicted, price, spend) - np.eye(len(price))[baseline]
        gains = (change * observed).sum(axis=1)
        gain = float(share @ gains)
        within = np.einsum("ga,gab,gb->g", change, covariance, change)
        between = (gains - gain) ** 2 / n_patients  # since the groups' shares are estimates too
        reach = critical * float(np.sqrt(max(share**2 @ (within + between), 0.0)))
        estimate = Estimate(estimate=gain, ci_low=gain - reach, ci_high=gain + reach)
        return SpendPoint(spend=spend, gain=estimate)

    most = max(float(share @ price[predicted.argmax(axis=1)]), price.min())
    spends = np.linspace(price.min(), most, 1 + _STEPS * (most > price.min() * (1 + 1e-9)))
    return GainCurve(
        baseline=treatments[baseline],
        prices=dict(zip(treatments, price.tolist(), strict=True)),
        points=list(map(point, spends.tolist())),
    )


def _rationed(share: Floats, predicted: Floats, price: Floats, spend: float) -> Floats:
    """(groups, K): the part of each group on each arm, for the most predicted benefit."""
    extra, unit = price - price.min(), float(np.ptp(price)) or 1.0
    solved = scipy.optimize.linprog(
        -(share[:, None] * predicted).ravel() * 1000 / (np.abs(predicted).max() or 1.0),
        A_ub=np.outer(share, extra / unit).reshape(1, -1),
        b_ub=[(spend - price.min()) / unit],
        A_eq=np.kron(np.eye(len(share)), np.ones(len(price))),
        b_eq=np.ones(len(share)),
    )
    return np.asarray(solved.x.reshape(predicted.shape))
