import json
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from elearn.numerics.figures import plain, with_interval
from elearn_service.cli import client as service
from elearn_service.cli.exits import Status, fail
from elearn_service.cli.output import deliver
from elearn_service.cli.printing import printable, warn
from elearn_service.cli.recommend import Practice, practice_query


def allocate(
    model: Annotated[str, typer.Argument(help="A model's id or an alias.")],
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="The cohort's table.")],
    capacity: Annotated[list[str] | None, typer.Option(help="ARM=PATIENTS, at most.")] = None,
    budget: Annotated[str | None, typer.Option(help="For the whole cohort.")] = None,
    price: Annotated[list[str] | None, typer.Option(help="ARM=PRICE, for one patient.")] = None,
    id_column: Annotated[str | None, typer.Option(help="Names each row.")] = None,
    set_aside: Annotated[bool, typer.Option(help="Leave doubtful rows to a person.")] = False,
    output: Annotated[Path | None, typer.Option(help="Where the assignments go.")] = None,
    practice: Practice = False,
    reading: service.Reading = None,
    url: service.Url = service.DEFAULT_URL,
    key: service.Key = None,
    as_json: service.AsJson = False,
) -> None:
    """Assign a cohort's treatments within a capacity or a budget, as CSV."""
    if output is not None and output.exists() and output.samefile(file):
        fail("--output would overwrite the cohort's file.", Status.REFUSED)
    request = {
        "capacity": _by_arm(capacity),
        "budget": budget,
        "prices": _by_arm(price),
        "id_column": id_column,
        "set_aside": set_aside,
    }
    route = f"/v1/models/{quote(model, safe='')}/allocations"
    with service.connect(url, key) as client:
        dataset = client.upload(file, reading)
        warn(dataset["warnings"])
        try:
            body, query = request | {"dataset_id": dataset["id"]}, practice_query(practice)
            found = client.call("POST", route, json=body, params=query)
        finally:
            client.delete(f"/v1/datasets/{dataset['id']}")
    content = f"{json.dumps(found)}\n".encode() if as_json else _as_csv(found, set_aside=set_aside)
    deliver(BytesIO(content), output)
    if not as_json:
        for line in _totals(found):
            typer.echo(printable(line), err=True)
        warn(found["warnings"])


def _by_arm(pairs: list[str] | None) -> dict[str, str] | None:
    """An arm's name may hold an equals sign, and a number cannot."""
    amounts: dict[str, str] = {}
    for text in pairs or ():
        arm, equals, amount = text.rpartition("=")
        if not equals or arm in amounts:
            fail(f"{text!r} is not ARM=NUMBER for a new arm.", Status.REFUSED)
        amounts[arm] = amount
    return amounts or None


def _as_csv(found: Mapping[str, Any], *, set_aside: bool) -> bytes:
    import polars as pl

    from elearn_service.api.allocations.spreadsheet import assignments_csv

    rows = pl.DataFrame(found["assignments"], infer_schema_length=None)
    return assignments_csv(rows, found["set_aside"] if set_aside else None)


def _totals(found: Mapping[str, Any]) -> Iterator[str]:
    yield ", ".join(f"{arm}: {count:,}" for arm, count in found["counts"].items())
    if found["spend"] is not None:
        yield f"Spend: {found['spend']:,.12g}"
    yield (
        f"Predicted gain per patient over giving everyone {found['baseline']!r}: "
        f"{plain(found['expected_gain'])} "
        f"({plain(found['expected_gain_without_limits'])} without limits)"
    )
    if found["curve"]:
        spend = "share on a limited arm" if found["spend"] is None else "spend per patient"
        yield f"Held-out gain by {spend}:"
        for point in found["curve"]["points"][::5]:
            gain = point["gain"]
            size = with_interval(gain["estimate"], gain["ci_low"], gain["ci_high"])
            yield f"  {plain(point['spend'])}: {size}"
