"""The first lines of a training process, which must not wait for the heavy imports."""

import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path


def main() -> None:
    # Ctrl-C and systemd signal every process, but what becomes of a job is the parent's decision.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _stand_back(niceness=int(sys.argv[1]))

    # Replies get a descriptor of their own, since native libraries print to standard output.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_until_orphaned, args=(requests,), daemon=True).start()

    from elearn_service.work.workers.computing import serve_jobs

    serve_jobs(requests.get, replies)


def _read_until_orphaned(requests: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent dies, and then nobody would take the result."""
    with open(0, "rb", closefd=False) as lines:
        for line in lines:
            requests.put(line)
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
