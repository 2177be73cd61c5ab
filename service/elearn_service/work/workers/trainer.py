"""A training process, seen from its parent."""

import logging
import queue
import subprocess
import sys
import threading
from contextlib import suppress

import psutil
from joblib import cpu_count
from pydantic import BaseModel, ValidationError

from elearn_service.runtime.settings import Settings
from elearn_service.work.datasets import table_limits
from elearn_service.work.queue.outcomes import Interrupted, Outcome, failed
from elearn_service.work.workers.messages import REPLY, Ready, Setup, Working, as_line

log = logging.getLogger(__name__)


class Trainer:
    """The process outlives its jobs, so that none of them pays for imports or compilation.

    It is a process so that it can be killed: for a cancellation, or at a time or memory limit.
    """

    def __init__(self, settings: Settings) -> None:
        module, niceness = "elearn_service.work.workers.launch", str(settings.training_niceness)
        command = [sys.executable, "-P", "-m", module, niceness]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._replies: queue.SimpleQueue[Working | Outcome] = queue.SimpleQueue()
        self._ready = threading.Event()
        threading.Thread(target=self._read_replies, name="trainer replies", daemon=True).start()
        share_of_cores = max(1, cpu_count() // settings.training_processes)
        self.send(
            Setup(
                database_url=settings.database_url,
                log_level=settings.log_level,
                limits=table_limits(settings),
                n_threads=settings.training_threads or share_of_cores,
            )
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self, timeout: float) -> bool:
        return self._ready.wait(timeout)

    def send(self, message: BaseModel) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # a dead process shows up as a reply
            self._process.stdin.write(as_line(message))
            self._process.stdin.flush()

    def receive(self, timeout: float) -> Working | Outcome | None:
        try:
            return self._replies.get(timeout=timeout)
        except queue.Empty:
            return None

    def memory_bytes(self) -> int:
        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.NoSuchProcess:
            return 0

    def kill(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _read_replies(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):  # not cut short by a kill
                    self._take(line)
        status = self._process.wait()
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        self._replies.put(Interrupted(crash=how))

    def _take(self, line: bytes) -> None:
        try:
            reply = REPLY.validate_json(line)
        except ValidationError:
            log.exception("unreadable result")
            reply = failed("internal_error", "The computation's result could not be read.")
        if isinstance(reply, Ready):
            log.info("training process ready", extra={"pid": self._process.pid})
            self._ready.set()
        else:
            self._replies.put(reply)
