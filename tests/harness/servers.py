"""Private PostgreSQL, Redis and RabbitMQ servers on loopback, which may be stopped and frozen."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.harness.databases import is_listening
from tests.harness.waiting import wait_until
from tests.needs import require


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _program(name, *folders):
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
    require(found, f"{name} is not installed")
    return found


class _Server:
    user = None

    def __init__(self, parent=None):
        # Not under pytest's folder, which another user could not enter.
        self.folder = Path(tempfile.mkdtemp(prefix="private-server-", dir=parent))
        self.port = free_port()
        self.process = None

    def __enter__(self):
        try:
            self.prepare()
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def is_ready(self):
        return is_listening(self.url)

    def start(self):
        self.process = self.spawn(*self.command())

        def is_ready():
            assert self.process.poll() is None, f"{type(self).__name__} could not start"
            return self.is_ready()

        wait_until(is_ready, f"{type(self).__name__} to start")
        return self

    def spawn(self, *command):
        return subprocess.Popen(
            list(map(str, command)),
            cwd=self.folder,
            user=self.user,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def kill(self):
        if self.process is not None and self.process.poll() is None:
            killed = self._signal(signal.SIGKILL)
            self.process.wait()
            psutil.wait_procs(killed, timeout=5)

    @contextmanager
    def frozen(self):
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def _signal(self, number):
        leader = psutil.Process(self.process.pid)
        leader.suspend()  # so that it starts no process meanwhile
        family = [*leader.children(recursive=True), leader]
        for each in family:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(number)
        return family


class PrivatePostgreSQL(_Server):
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root

    @property
    def url(self):
        return f"postgresql://elearn@127.0.0.1:{self.port}/postgres"

    def tool(self, name):
        return _program(name, *Path("/usr/lib/postgresql").glob("*/bin"))

    def prepare(self):
        initdb = self.tool("initdb")
        if self.user:
            shutil.chown(self.folder, self.user)
        options = ["--username=elearn", "--encoding=UTF8", "--locale=C", "--no-sync"]
        assert self.spawn(initdb, *options, "--wal-segsize=1", "data").wait() == 0

    def command(self):
        # Nothing in shared memory's folder, where a kill would leave it.
        settings = ["unix_socket_directories=", "dynamic_shared_memory_type=mmap", "fsync=off"]
        options = [f"--{each}" for each in settings]
        return self.tool("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", self.port, *options

    def is_ready(self):
        with suppress(psycopg.OperationalError):
            self.connect().close()
            return True

    def connect(self):
        return psycopg.connect(self.url, autocommit=True)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait()

    def __exit__(self, *_):
        if self.process is not None and self.process.poll() is None:
            self.stop()  # which releases its segment of shared memory
        super().__exit__()

    @contextmanager
    def read_only(self):
        """As the old primary is after a failover."""
        with self.connect() as connection:
            connection.execute("ALTER SYSTEM SET default_transaction_read_only = on")
            connection.execute("SELECT pg_reload_conf()")
            try:
                yield
            finally:
                connection.execute("ALTER SYSTEM RESET default_transaction_read_only")
                connection.execute("SELECT pg_reload_conf()")


class PrivateRedis(_Server):
    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return _program("redis-server"), "--bind", "127.0.0.1", "--port", self.port, "--save", ""


class PrivateRabbitMQ(_Server):
    """With a port mapper of its own, so that it never meets another node."""

    mapper = None

    @property
    def url(self):
        return f"amqp://guest:guest@127.0.0.1:{self.port}//"

    def prepare(self):
        self.mapper_port = free_port()
        self.mapper = self.spawn(
            _program("epmd"), "-address", "127.0.0.1", "-port", self.mapper_port
        )
        (self.folder / "plugins").write_text("[].")
        (self.folder / "rabbitmq.conf").write_text(
            f"listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
        )

    def command(self):
        variables = {
            "HOME": self.folder,
            "ERL_EPMD_PORT": self.mapper_port,
            "RABBITMQ_NODENAME": f"private{self.port}@localhost",
            "RABBITMQ_DIST_PORT": free_port(),
            "RABBITMQ_CONF_ENV_FILE": self.folder / "none",
            "RABBITMQ_CONFIG_FILE": self.folder / "rabbitmq.conf",
            "RABBITMQ_ENABLED_PLUGINS_FILE": self.folder / "plugins",
            "RABBITMQ_MNESIA_BASE": self.folder / "data",
            "RABBITMQ_LOG_BASE": self.folder / "logs",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+S 1 +sbwt none -start_epmd false",
        }
        # Debian's wrapper on the PATH would switch to the system's user and folders.
        program = _program("rabbitmq-server", "/usr/lib/rabbitmq/bin")
        return "env", *(f"{name}={value}" for name, value in variables.items()), program

    def __exit__(self, *_):
        if self.mapper is not None:
            self.mapper.kill()
            self.mapper.wait()
        super().__exit__()
