"""Where a command's file of answers goes."""

import shutil
import sys
from pathlib import Path
from typing import IO

from elearn_service.cli.exits import fail


def deliver(answers: IO[bytes], output: Path | None) -> None:
    """Only once they have all arrived, so that a cut-off file cannot pass for a whole one."""
    answers.seek(0)
    if output is None:
        shutil.copyfileobj(answers, sys.stdout.buffer)
        return
    try:
        with output.open("wb") as file:
            shutil.copyfileobj(answers, file)
    except OSError as error:
        fail(f"Cannot write {output}: {error.strerror}.")
