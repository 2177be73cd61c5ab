"""The decision log, through the service, so that each reading is audited under its key."""

import json
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from elearn_service.cli import client as service
from elearn_service.cli.output import deliver
from elearn_service.cli.printing import waiting, warn

app = typer.Typer(help="Read, erase and follow up the decision log.", no_args_is_help=True)

Since = Annotated[str | None, typer.Option(help="A day or a time, in UTC unless it says.")]
Until = Annotated[str | None, typer.Option(help="The same. A day is included whole.")]


@app.command("list")
def list_decisions(
    patient: Annotated[str | None, typer.Option(help="As callers named them.")] = None,
    model: Annotated[str | None, typer.Option(help="A model's id or an alias.")] = None,
    since: Since = None,
    until: Until = None,
    output: Annotated[Path | None, typer.Option(help="A file to write to.")] = None,
    url: service.Url = service.DEFAULT_URL,
    key: service.Key = None,
    as_json: service.AsJson = False,
) -> None:
    """Print entries as CSV, newest first, or as one JSON object a line."""
    query = _given(patient=patient, model=model, since=since, until=until)
    with service.connect(url, key) as client:
        if not as_json:
            client.download("/v1/decisions", query | {"format": "csv"}, output)
            return
        with tempfile.TemporaryFile() as lines:
            entries = client.each("/v1/decisions", query)
            lines.writelines(f"{json.dumps(each)}\n".encode() for each in entries)
            deliver(lines, output)


@app.command()
def erase(
    patient: Annotated[str, typer.Argument(help="As callers named them.")],
    url: service.Url = service.DEFAULT_URL,
    key: service.Key = None,
) -> None:
    """Erase a patient's entries for good, with the datasets that were made from them."""
    with service.connect(url, key) as client:
        erasure = client.call("DELETE", "/v1/decisions", params={"patient": patient})
    typer.echo(f"Entries erased: {erasure['n_erased']:,}.")
    for dataset_id in erasure["deleted_datasets"]:
        typer.echo(f"Deleted {dataset_id}, which was made from them.")


@app.command()
def join(
    model: Annotated[str, typer.Argument(help="A model's id or an alias.")],
    outcomes: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, help="Treatments received, and outcomes.")
    ],
    id_column: Annotated[str, typer.Option(help="Names patients as the log does.")],
    last: Annotated[bool, typer.Option("--last", help="Take each patient's last entry.")] = False,
    since: Since = None,
    until: Until = None,
    reading: service.Reading = None,
    url: service.Url = service.DEFAULT_URL,
    key: service.Key = None,
) -> None:
    """Join a model's entries to later outcomes, and print the id of the dataset to evaluate."""
    request = _given(model=model, id_column=id_column, since=since, until=until)
    with service.connect(url, key) as client:
        uploaded = client.upload(outcomes, reading)
        warn(uploaded["warnings"])
        request |= {"dataset_id": uploaded["id"], "entry": "last" if last else "first"}
        try:
            with waiting("Joining the log to the outcomes"):
                dataset = client.call("POST", "/v1/decisions/datasets", json=request)
        finally:
            client.delete(f"/v1/datasets/{uploaded['id']}")
    warn(dataset["warnings"])
    typer.echo(dataset["id"])


def _given(**options: str | None) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
