"""Waiting for a job, with its progress on a terminal."""

import time
from typing import Any

from rich.console import Console
from rich.progress import Progress

from elearn_service.cli.client import Client
from elearn_service.cli.exits import Status, fail


def follow(client: Client, kind: str, job: dict[str, Any]) -> dict[str, Any]:
    """The job once it has succeeded. Ctrl-C cancels it."""
    path = f"/v1/{kind}-jobs/{job['id']}"
    console = Console(stderr=True)
    try:
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("queued", total=1)
            while job["status"] in ("queued", "running"):
                time.sleep(0.2)
                job = client.call("GET", path)
                progress = job["progress"]
                bar.update(task, description=progress["stage"], completed=progress["fraction"])
    except KeyboardInterrupt:
        client.call("POST", f"{path}/cancel")
        fail("The job was cancelled.", Status.INTERRUPTED)
    if job["status"] != "succeeded":
        fail(job["error"]["message"] if job["error"] else "The job was cancelled.")
    return job
