"""Servers on loopback for the service to fetch from."""

import json
import shutil
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.harness import Api
from tests.needs import require

ACCESS_TOKEN = "secret-access-token"
MEDPLUM = Path(__file__).parent / "medplum"


@contextmanager
def medplum():
    """A client of Medplum's in-memory router."""
    require(shutil.which("node"), "node is not on the PATH")
    require((MEDPLUM / "node_modules").is_dir(), f"run `npm ci` in {MEDPLUM}")
    command = ["node", MEDPLUM / "server.cjs", ACCESS_TOKEN]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline())
            with Api(f"http://127.0.0.1:{port}/fhir/R4", ACCESS_TOKEN) as client:
                yield client
        finally:
            process.kill()


class ScriptedServer(ThreadingHTTPServer):
    """Answers each GET by calling `script` with its handler, and keeps the handlers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.reset()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def reset(self):
        self.script, self.requests = lambda request: request.reply({}, 404), []

    @property
    def paths(self):
        return [each.path for each in self.requests]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        with suppress(OSError):  # the service may hang up
            self.server.script(self)

    def reply(self, content, status=200, **headers):
        """Without a length, so that a script can go on writing."""
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

    def hang(self):
        self.rfile.read(1)

    def log_message(self, *_):
        pass
