"""Who the service will talk to as its broker."""

import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from elearn_service.runtime.settings import Settings
from elearn_service.work.workers.broker import celery_app


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Signed by itself, for localhost. The file holds its key too."""
    path = tmp_path_factory.mktemp("tls") / "localhost.pem"
    command = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost"]
    command += ["-addext", "subjectAltName=DNS:localhost", "-keyout", "-"]
    path.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return path


def first_words(listener, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    with (
        listener,
        listener.accept()[0] as plain,
        suppress(OSError),
        context.wrap_socket(plain, server_side=True) as connection,
    ):
        return connection.recv(64)


@pytest.mark.parametrize("scheme", ["rediss", "amqps"])
@pytest.mark.parametrize(
    ("host", "query", "is_trusted"),
    [
        ("localhost", "", False),
        ("localhost", "?ssl_cert_reqs=misspelt", False),
        ("localhost", "?ssl_ca_certs={}", True),
        ("127.0.0.1", "?ssl_ca_certs={}", False),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
    ],
)
def test_a_brokers_certificate_and_name_are_checked(certificate, scheme, host, query, is_trusted):
    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(30)
    url = f"{scheme}://{host}:{listener.getsockname()[1]}/0{query.format(certificate)}"

    with ThreadPoolExecutor() as threads, celery_app(Settings(broker_url=url)) as app:
        heard = threads.submit(first_words, listener, certificate)
        with app.connection_for_write() as connection, suppress(Exception):  # it is no broker
            connection.ensure_connection(max_retries=0)

    assert bool(heard.result()) == is_trusted


def test_celerys_own_variables_do_not_win(monkeypatch):
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", "redis://127.0.0.1:1/9")

    with celery_app(Settings(broker_url="redis://127.0.0.1:2/0")) as app:
        assert (app.connection_for_read().port, app.connection_for_write().port) == (2, 2)
        assert app.conf.result_backend is None
