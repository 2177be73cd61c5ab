import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.harness.api import Api, expect
from tests.harness.waiting import PATIENCE_SECONDS, wait_until

ELEARN = (sys.executable, "-m", "elearn_service")


def environment(**settings):
    """This process's environment, with `max_rows=5` as ELEARN_MAX_ROWS=5 and no other setting."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("ELEARN_")}
    return inherited | {f"ELEARN_{name.upper()}": str(value) for name, value in settings.items()}


def run_elearn(*arguments, folder=None, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [*ELEARN, *map(str, arguments)],
        cwd=folder,
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


class Command:
    """An `elearn` command that keeps running, in a process group of its own."""

    def __init__(self, *arguments, folder, program=ELEARN, variables=None, **settings):
        self.arguments = [*program, *arguments]
        self.folder = folder
        self.settings = settings
        self.variables = {name: str(value) for name, value in (variables or {}).items()}
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    def start(self):
        return self.launch()

    def launch(self):
        """Start the process with an empty log, and wait for nothing."""
        with tempfile.NamedTemporaryFile("a", dir=self.folder, suffix=".log", delete=False) as log:
            self._log_path = Path(log.name)
            self.process = subprocess.Popen(
                list(map(str, self.arguments)),
                cwd=self.folder,
                env=environment(**self.settings) | self.variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    @property
    def log(self):
        """Standard output and error since the last start."""
        return self._log_path.read_text()

    def wait_for_log(self, pattern):
        def found():
            is_running = self.process.poll() is None
            match = re.search(pattern, self.log)
            assert match or is_running, f"the command ended:\n{self.log}"
            return match

        return wait_until(found, f"{pattern!r} in {self._log_path}")

    def stop(self):
        """Shut down gracefully, and return the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        """SIGKILL for the process and its children."""
        if self.process is not None and self.process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


class Server(Command):
    """`elearn serve` on a free port. After a restart, `url` and `api` follow its new port."""

    def __init__(self, *options, **keywords):
        super().__init__("serve", "--port", 0, *options, **keywords)
        self.api = Api("", self.settings.get("admin_key"))

    def __exit__(self, *_):
        self.api.close()
        self.kill()

    def start(self):
        return self.launch().wait_until_ready()

    def wait_until_ready(self):
        self.url = self.api.base_url = self.wait_for_log(r"Serving on (\S+)\n")[1]
        expect(self.api.get("/health/ready"))
        return self

    def restart(self):
        self.stop()
        return self.start()

    def client(self, key=None):
        """Another client, with this key or none. Use it in a `with` block."""
        return Api(self.url, key)
