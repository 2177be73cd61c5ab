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
MeasureOption = Annotated[Measure | None, typer.Option(help="Default: restricted_mean.")]


def event_fields(
    status: str | None, events: list[str] | None, horizon: float | None, measure: Measure | None
) -> dict[str, Any]:
    """A job's `survival`, or else its `event`."""
    if status is None and horizon is None and measure is None and len(events or ()) <= 1:
        return {"event": events and events[0]}
    if status is None or not events or horizon is None:
        fail("A time-to-event outcome needs --status, --event and --horizon.", Status.REFUSED)
    if not 0 < horizon < float("inf"):
        fail("--horizon must be a positive number.", Status.REFUSED)
    survival = {"status": status, "event": events, "horizon": horizon}
    return {"survival": survival | ({"measure": measure} if measure else {})}


def survival_lines(model: dict[str, Any]) -> list[str]:
    """What the outcome measures, and each arm's figure."""
    if (survival := model["survival"]) is None:
        return []
    horizon, measure = survival["horizon"], survival["measure"]
    meaning = (
        "mean event-free time up to" if measure == "restricted_mean" else "share event-free at"
    )
    return [
        f"The outcome is the {meaning} {horizon:g}. Competing events are not modelled.",
        *(
            f"  {arm['treatment']}: {adjusted['value']['estimate']:.4g} adjusted, "
            f"{arm[measure]['estimate']:.4g} by Kaplan-Meier, with {arm['n_events']:,} events"
            for arm, adjusted in zip(survival["arms"], model["evaluation"]["arms"], strict=True)
        ),
    ]
