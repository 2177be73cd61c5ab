"""A whole deployment on loopback, with small disks and servers of its own."""

import json
from contextlib import ExitStack, suppress

import psutil

from tests.harness import Command, Server
from tests.harness.disks import small_disk
from tests.harness.servers import PrivatePostgreSQL, PrivateRabbitMQ, PrivateRedis, free_port

BROKERS = {"redis": PrivateRedis, "rabbitmq": PrivateRabbitMQ}
_SETTINGS = {"lease_seconds": 5, "poll_seconds": 1, "shutdown_seconds": 1, "max_job_attempts": 100}


class Deployment(ExitStack):
    """`embedded` is one process on SQLite. The others have two API processes and two workers."""

    def __init__(self, kind, folder, *, decision_log):
        super().__init__()
        self.kind, self.folder = kind, folder
        self.postgresql = self.broker = None
        self.workers = []
        self.decision_log = decision_log

    def start(self):
        megabytes = 1024 if self.decision_log else 256
        self.scratch = self.enter_context(small_disk(self.folder / "scratch", 32))
        self.storage = self.enter_context(small_disk(self.folder / "storage", megabytes))
        shared = _SETTINGS | {"folder": self.folder, "variables": {"TMPDIR": self.scratch}}
        shared["decision_log"] = self.decision_log
        options = ["--demo", "--port", free_port()]
        if self.kind == "embedded":
            shared["database_url"] = f"sqlite:///{self.storage}/elearn.db"
        else:
            self.postgresql = self.enter_context(PrivatePostgreSQL(self.storage))
            self.broker = self.enter_context(BROKERS[self.kind]())
            shared |= {"database_url": self.postgresql.url, "broker_url": self.broker.url}
            self.workers = [self.enter_context(Command("worker", **shared)) for _ in range(2)]
            options += ["--workers", 2]
        self.server = self.enter_context(Server(*options, **shared))

    def processes(self, word=""):
        """Those of the service with this word in their command line, orphans included."""
        found = []
        for each in psutil.process_iter():
            with suppress(psutil.Error):
                is_ours = each.environ().get("TMPDIR") == str(self.scratch)
                if is_ours and word in " ".join(each.cmdline()):
                    found.append(each)
        return found

    def log(self):
        """Of every process that has run."""
        return "\n".join(path.read_text() for path in self.folder.glob("*.log"))

    def troubles(self):
        """The log's warnings and errors."""
        lines = self.log().splitlines()
        return [json.loads(line) for line in lines if line.endswith("}") and '"info"' not in line]
