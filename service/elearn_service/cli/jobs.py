"""Jobs of every kind, through a running service."""

from typing import Annotated

import typer

from elearn_service.cli.client import DEFAULT_URL, Key, Url, address, connect
from elearn_service.cli.printing import say

app = typer.Typer(help="List jobs, and delete those that have ended.", no_args_is_help=True)

_KINDS = ("training", "comparison", "evaluation")


@app.command("list")
def list_jobs(url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print each job's id, kind, status and dataset."""
    with connect(url, key) as client:
        for kind in _KINDS:
            for job in client.every(f"/v1/{kind}-jobs"):
                say(f"{job['id']}  {kind:10}  {job['status']:9}  {job['dataset_id']}")


@app.command()
def delete(
    job_id: Annotated[str, typer.Argument(help="As `elearn jobs list` shows it.")],
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Delete a job that has ended. Its model or evaluation stays."""
    routes = [address(f"{kind}-jobs", job_id) for kind in _KINDS]
    with connect(url, key) as client:
        known = (each for each in routes if client.get(each).is_success)
        client.call("DELETE", next(known, routes[0]))
    say(f"Deleted {job_id}.")
