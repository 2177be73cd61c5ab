"""Load from wrk, on loopback."""

import re
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

_MILLISECONDS = {"us": 1e-3, "ms": 1, "s": 1e3}
_SECONDS_TO_COMPILE = 15


class Load(NamedTuple):
    per_second: float
    p50: float
    p99: float


def wrk(url: str, script: Path | None = None, *, connections: int = 16, seconds: int = 3) -> Load:
    """GETs, or a script's requests."""
    command = ["wrk", "--threads", "1", "--connections", str(connections), "--latency"]
    command += ["--duration", f"{seconds}s", "--timeout", "5s"]
    command += ["--script", script, url] if script else [url]
    return read_wrk(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def warm_up(url: str) -> None:
    """After an install, the scoring pass is compiled in the background of the first requests."""
    wrk(url, seconds=1)
    time.sleep(_SECONDS_TO_COMPILE)


def read_wrk(report: str) -> Load:
    if re.search("Non-2xx|Socket errors", report):
        raise AssertionError(report)
    found = (re.search(rf" {share}%\s+([\d.]+)(\w+)", report) for share in (50, 99))
    latencies = (float(each[1]) * _MILLISECONDS[each[2]] for each in found)
    return Load(float(re.search(r"Requests/sec:\s+(\S+)", report)[1]), *latencies)
