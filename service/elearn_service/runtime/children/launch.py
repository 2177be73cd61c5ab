"""The first lines of a child, which must not wait for any heavy import."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1


def main() -> None:
    _role, niceness, log_level = sys.argv[1:]  # the role is for `ps`
    # Ctrl-C and systemd signal every process, but what becomes of work is the parent's decision.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":  # ends with its parent even while stopped, or in native code
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    _stand_back(int(niceness))

    # Native libraries print, and their messages quote cells. Only replies and the log get out.
    replies, log = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(2), "w")
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read_until_orphaned, args=(calls,), daemon=True).start()

    from elearn_service.runtime.children.serving import serve_calls
    from elearn_service.runtime.logs import configure_logging

    configure_logging(log_level, log)
    serve_calls(calls.get, replies)


def _read_until_orphaned(calls: queue.SimpleQueue[Any]) -> None:
    """On any system, the pipe closes when the parent dies."""
    try:
        with open(0, "rb", closefd=False) as pipe:
            while True:
                calls.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _stand_back(niceness: int) -> None:
    """Yield the processor to requests, and be the first to go when memory runs out."""
    if sys.platform != "win32":
        import resource

        os.nice(niceness)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold patients' values
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
