"""Lines by arm: effects along a covariate, survival curves, and cumulative incidence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from elearn.effects.description import ArmCurve, EffectCurve
from elearn.survival_results import CurvePoint, Survival, TimePoint
from elearn_service.pages.report.axes import Axis, plain

_FEWEST_FOR_A_LINE = 4
_RISK_TIMES = 5


class Point(NamedTuple):
    x: float
    y: float
    low: float
    high: float


class Series(NamedTuple):
    """`arm` is the treatment's place in the model, which gives it one colour throughout."""

    arm: int
    name: str
    points: list[Point]


class Panel(NamedTuple):
    """With `levels`, the points stand apart over those labels; without, they form lines."""

    covariate: str
    levels: list[str]
    x: Axis
    series: list[Series]


@dataclass(frozen=True)
class EffectFigure:
    """`against` is the reference of two arms, or None where effects are against their average."""

    panels: list[Panel]
    y: Axis
    against: str | None


def effect_figure(curves: Sequence[EffectCurve], reference: str) -> EffectFigure:
    """One axis for all panels, so that a covariate that matters little looks flat."""
    against = reference if len(curves[0].treatments) == 2 else None
    panels = [_panel(curve, against) for curve in curves]
    points = (point for panel in panels for each in panel.series for point in each.points)
    ends = [end for point in points for end in (point.low, point.high)]
    return EffectFigure(panels, Axis.covering([0.0, *ends]), against)


def _panel(curve: EffectCurve, against: str | None) -> Panel:
    drawn = [(at, arm) for at, arm in enumerate(curve.treatments) if arm.treatment != against]
    # Two arms' effects mirror each other, and their difference is twice either.
    factor = 1 if against is None else 2
    numbers = [value for value in curve.values if not isinstance(value, str)]
    if len(numbers) >= _FEWEST_FOR_A_LINE:
        lines = [_series(at, arm, numbers, factor) for at, arm in drawn]
        return Panel(curve.covariate, [], Axis.covering(numbers, most_ticks=6), lines)
    levels = [value if isinstance(value, str) else plain(value) for value in curve.values]
    offsets = [0.2 + 0.6 * (place + 0.5) / len(drawn) for place in range(len(drawn))]
    dots = [
        _series(at, arm, [level + offset for level in range(len(levels))], factor)
        for (at, arm), offset in zip(drawn, offsets, strict=True)
    ]
    return Panel(curve.covariate, levels, Axis(0, len(levels) or 1, 1), dots)


def _series(at: int, arm: ArmCurve, places: Sequence[float], factor: int) -> Series:
    rows = zip(
        places, arm.effect, arm.ci_low or arm.effect, arm.ci_high or arm.effect, strict=False
    )
    points = [Point(x, factor * y, factor * low, factor * high) for x, y, low, high in rows]
    return Series(at, arm.treatment, points)


@dataclass(frozen=True)
class SurvivalFigure:
    """`at_risk` has each arm's points at `times`, where the numbers at risk are written."""

    series: list[Series]
    adjusted: list[Series]  # none for a model of an earlier release
    x: Axis
    y: Axis
    times: list[str]
    at_risk: list[list[CurvePoint]]


def survival_figure(survival: Survival) -> SurvivalFigure:
    curve, horizon = survival.arms[0].curve, survival.horizon
    last = len(curve) - 1
    marked = sorted({round(last * at / (_RISK_TIMES - 1)) for at in range(_RISK_TIMES)})
    return SurvivalFigure(
        series=_by_arm(survival, [arm.curve for arm in survival.arms]),
        adjusted=_by_arm(survival, [arm.adjusted_curve for arm in survival.arms]),
        x=Axis(0, horizon, horizon),
        y=Axis(0, 1, 0.2),
        times=[*(_time_label(curve[at].time) for at in marked[:-1]), plain(horizon)],
        at_risk=[[arm.curve[at] for at in marked] for arm in survival.arms],
    )


def incidence_panels(survival: Survival) -> tuple[list[Panel], Axis]:
    """Adjusted cumulative incidence, a panel for each cause, on one axis."""
    x = Axis(0, survival.horizon, Axis.covering([0, survival.horizon], most_ticks=5).step)
    panels = [
        Panel(own[0].cause, [], x, _by_arm(survival, [e.adjusted_curve or e.curve for e in own]))
        for own in zip(*(arm.incidence for arm in survival.arms), strict=True)
    ]
    points = [point for panel in panels for each in panel.series for point in each.points]
    # A rare cause's band can reach near 1, and would flatten every curve.
    top = min(max(each.high for each in points), 1.5 * max(each.y for each in points))
    covering = Axis.covering([0, top])
    return panels, Axis(0, covering.high, covering.step)


def _by_arm(
    survival: Survival, curves: Sequence[Sequence[CurvePoint | TimePoint] | None]
) -> list[Series]:
    arms = enumerate(zip(survival.arms, curves, strict=True))
    return [Series(at, arm.treatment, _steps(curve)) for at, (arm, curve) in arms if curve]


def _time_label(time: float) -> str:
    return plain(round(time) if time >= 100 else float(f"{time:.3g}"))


def _steps(curve: Sequence[CurvePoint | TimePoint]) -> list[Point]:
    points = [
        Point(
            e.time, e.event_free if isinstance(e, CurvePoint) else e.estimate, e.ci_low, e.ci_high
        )
        for e in curve
    ]
    steps = ((before._replace(x=after.x), after) for before, after in pairwise(points))
    return [points[0], *(corner for step in steps for corner in step)]


def line(x: Axis, y: Axis, points: Sequence[Point]) -> str:
    return _coordinates(x, y, ((each.x, each.y) for each in points))


def band(x: Axis, y: Axis, points: Sequence[Point]) -> str:
    upper = ((each.x, min(each.high, y.high)) for each in points)
    edge = [*upper, *((each.x, each.low) for each in points[::-1])]
    return _coordinates(x, y, edge)


def _coordinates(x: Axis, y: Axis, pairs: Iterable[tuple[float, float]]) -> str:
    """In a box of 1000 by 1000, which is stretched over the plot."""
    return " ".join(f"{1000 * x.share(a):.0f},{1000 - 1000 * y.share(b):.0f}" for a, b in pairs)
