import csv
import json
import os
import tempfile
from io import TextIOWrapper
from pathlib import Path
from typing import IO, Annotated, Any
from urllib.parse import quote

import typer

from elearn_service.cli import client as service
from elearn_service.cli.exits import Status, fail
from elearn_service.cli.harms import TradeoffOption
from elearn_service.cli.output import deliver
from elearn_service.cli.printing import say, waiting, warn

Practice = Annotated[
    bool, typer.Option("--practice", help="A trial run: not monitored, and not logged.")
]


def practice_query(practice: bool) -> dict[str, Any]:
    return {"_practice": "true"} if practice else {}


def recommend(
    model: Annotated[str, typer.Argument(help="A model's id or an alias.")],
    patients: Annotated[
        list[str],
        typer.Argument(metavar="FILE | NAME=VALUE...", help="A table, or one patient's values."),
    ],
    exclude: Annotated[list[str] | None, typer.Option(help="A contraindicated arm.")] = None,
    level: Annotated[float, typer.Option(help="The intervals' confidence level.")] = 0.95,
    reference: Annotated[str | None, typer.Option(help="An arm to compare each with.")] = None,
    tradeoff: TradeoffOption = None,
    id_column: Annotated[str | None, typer.Option(help="Names each row of a file.")] = None,
    output: Annotated[Path | None, typer.Option(help="Where a file's answers go.")] = None,
    patient: Annotated[str | None, typer.Option(help="An identifier, for the log.")] = None,
    practice: Practice = False,
    reading: service.Reading = None,
    url: service.Url = service.DEFAULT_URL,
    key: service.Key = None,
    as_json: service.AsJson = False,
) -> None:
    """Answer for one patient, or score a file as CSV."""
    route = f"/v1/models/{quote(model, safe='')}/recommendation"
    options = {"_level": level} | ({} if reference is None else {"_reference": reference})
    options |= practice_query(practice)
    query: dict[str, Any] = {"_exclude": exclude or [], "_tradeoff": tradeoff or [], **options}
    if len(patients) == 1 and os.path.isfile(patients[0]):
        if patient is not None:
            fail("--patient goes with NAME=VALUE. For a file, give --id-column.", Status.REFUSED)
        if output is not None and output.exists() and output.samefile(patients[0]):
            fail("--output would overwrite the file being scored.", Status.REFUSED)
        query |= {} if id_column is None else {"id_column": id_column}
        with service.connect(url, key) as client, tempfile.TemporaryFile() as answers:
            dataset = client.upload(Path(patients[0]), reading)
            warn(dataset["warnings"])
            try:
                fetch = _fetch_json if as_json else _fetch_csv
                query["dataset_id"] = dataset["id"]
                with waiting(f"Scoring {dataset['n_rows']:,} rows"):
                    n_failed = fetch(client, f"{route}s", query, answers)
            finally:
                client.delete(f"/v1/datasets/{dataset['id']}")
            deliver(answers, output)
        if n_failed:
            message = f"{n_failed:,} of {dataset['n_rows']:,} rows have an error, and no answer."
            fail(message, Status.SOME_ROWS_FAILED)
        return
    if "=" not in patients[0]:
        fail(f"{patients[0]!r} is neither a file nor NAME=VALUE.", Status.REFUSED)
    if id_column or output or reading:
        fail("--id-column, --output and --read go with a file.", Status.REFUSED)
    pairs = [*map(service.split_pair, patients), *(("_exclude", arm) for arm in exclude or ())]
    pairs += [("_tradeoff", each) for each in tradeoff or ()]
    pairs += [] if patient is None else [("_patient", patient)]
    with service.connect(url, key) as client:
        answer = client.call("GET", route, params=[*pairs, *options.items()])
        if as_json:
            typer.echo(json.dumps(answer))
        else:
            _say_answer(client, model, answer, level)


def _say_answer(client: service.Client, name: str, answer: dict[str, Any], level: float) -> None:
    from elearn_service.cli.answer import answer_lines

    response = client.get(f"/v1/models/{quote(name, safe='')}")
    model = response.json() if response.is_success else {}
    is_same = model.get("id") == answer["model_id"]  # an alias may have moved meanwhile
    for line in answer_lines(answer, model if is_same else {}, level):
        say(line)
    warn(answer["warnings"])


def _fetch_csv(client: service.Client, route: str, query: dict[str, Any], into: IO[bytes]) -> int:
    with client.stream("GET", route, params=query | {"format": "csv"}) as response:
        service.require_success(response)
        into.writelines(response.iter_bytes())
    into.seek(0)
    text = TextIOWrapper(into, "utf-8-sig", newline="")
    n_failed = sum(bool(row["error"]) for row in csv.DictReader(text))
    text.detach()
    return n_failed


def _fetch_json(client: service.Client, route: str, query: dict[str, Any], into: IO[bytes]) -> int:
    n_failed, opening, query = 0, '{"recommendations": [\n', query | {"limit": 1000}
    while True:
        page = client.call("GET", route, params=query)
        into.write((opening + ",\n".join(map(json.dumps, page["items"]))).encode())
        n_failed += sum(row["error"] is not None for row in page["items"])
        if page["next_cursor"] is None:
            into.write(b"\n]}\n")
            return n_failed
        opening, query = ",\n", query | {"cursor": page["next_cursor"]}
