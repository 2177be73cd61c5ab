"""The `train` command's part in a time-to-event outcome."""

from typing import Annotated, Any

import typer

from elearn.survival_results import Measure
from elearn_service.cli.exits import Status, fail

StatusOption = Annotated[
    str | None, typer.Option(help="Makes the outcome a time: the column that says how it ended.")
]
EventOption = Annotated[
    list[str] | None,
    typer.Option(help="The outcome's level that counts as 1, or each status that is an event."),
]
HorizonOption = Annotated[float | None, typer.Option(help="With --status: how far to look.")]
CompetingOption = Annotated[
    list[str] | None, typer.Option(help="Each status that rules the event out.")
]
StartOption = Annotated[
    str | None, typer.Option(help="The column of times at which rows come under observation.")
]
LandmarkOption = Annotated[
    float | None, typer.Option(help="Keep those at risk at this time, and count from it.")
]
TreatedAtOption = Annotated[
    str | None, typer.Option(help="With --landmark: the column of times at which treatment began.")
]
MeasureOption = Annotated[Measure | None, typer.Option(help="Default: restricted_mean.")]


def event_fields(
    status: str | None, events: list[str] | None, horizon: float | None, **further: Any
) -> dict[str, Any]:
    """A job's `survival`, or else its `event`."""
    further = {name: value for name, value in further.items() if value not in (None, [])}
    if status is None and horizon is None and not further and len(events or ()) <= 1:
        return {"event": events and events[0]}
    if status is None or not events or horizon is None:
        fail("A time-to-event outcome needs --status, --event and --horizon.", Status.REFUSED)
    if not 0 < horizon < float("inf"):
        fail("--horizon must be a positive number.", Status.REFUSED)
    if not 0 < further.get("landmark", 1) < float("inf"):
        fail("--landmark must be a positive number.", Status.REFUSED)
    return {"survival": {"status": status, "event": events, "horizon": horizon, **further}}


def survival_lines(model: dict[str, Any]) -> list[str]:
    """What the outcome measures, and each arm's figure."""
    if (survival := model["survival"]) is None:
        return []
    arms, measure = survival["arms"], survival["measure"]
    estimator = "Aalen-Johansen" if arms[0]["incidence"] else "Kaplan-Meier"
    lines = [f"The outcome is {model['outcome_subject']}."]
    means, is_net = [each["value"] for each in model["evaluation"]["arms"]], model["costs"]
    if weighed := [each for each in model.get("other_outcomes") or () if each["tradeoff"]]:
        means, is_net = [each["main"] for each in weighed[0]["arms"]], False
    for arm, adjusted in zip(arms, means, strict=True):
        lines.append(
            f"  {arm['treatment']}: {adjusted['estimate']:.4g} adjusted"
            f"{' and net' if is_net else ''}, {arm[measure]['estimate']:.4g} by {estimator}, "
            f"with {arm['n_events']:,} events"
        )
    for causes in zip(*(arm["incidence"] for arm in arms), strict=True):
        risks = (
            f"{(each['adjusted_risk'] or each['risk'])['estimate']:.1%} with {arm['treatment']}"
            for arm, each in zip(arms, causes, strict=True)
        )
        lines.append(f"Adjusted risk of {causes[0]['cause']!r}: {', '.join(risks)}")
    return lines
