import socket
import stat
import subprocess
from contextlib import closing

import pytest
from sqlalchemy import make_url, select

from elearn_service.store.backup import back_up
from elearn_service.store.database import Database
from elearn_service.store.rows import ModelRow
from tests.harness import run_elearn


def documents(url):
    with closing(Database(url)) as database, database.read() as session:
        return session.scalars(select(ModelRow.document).order_by(ModelRow.id)).all()


def test_a_backup_of_a_running_service_is_private_and_restores(each_server, tmp_path, new_database):
    url = each_server.settings.get("database_url", f"sqlite:///{each_server.folder}/elearn.db")
    copy = tmp_path / "copy"

    done = run_elearn("backup", copy, database_url=url)

    assert done.returncode == 0, done.stderr
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    restored = f"sqlite:///{copy}"
    if url.startswith("postgresql"):
        restored = new_database("postgresql")
        subprocess.run(["pg_restore", "--dbname", restored, copy], check=True)
    assert documents(restored) == documents(url) != []


def test_a_backup_that_cannot_be_made_says_why_and_changes_no_file(tmp_path):
    (tmp_path / "earlier").write_text("kept")

    for name, cause in (("earlier", "File exists"), ("new", "there is no database")):
        refused = run_elearn("backup", name, folder=tmp_path)
        assert refused.returncode == 1
        assert cause in refused.stderr

    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"earlier": "kept"}


@pytest.mark.parametrize("hosts", ["host={dead}&host={live}", "host={names}&port={ports}"])
def test_a_url_with_several_hosts_is_backed_up(postgresql_server, tmp_path, hosts):
    url = make_url(postgresql_server.settings["database_url"])
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        port = unheard.getsockname()[1]
        query = hosts.format(
            dead=f"127.0.0.1:{port}",
            live=f"{url.host}:{url.port}",
            names=f"127.0.0.1,{url.host}",
            ports=f"{port},{url.port}",
        )
        several = url._replace(host=None, port=None).update_query_string(query)

        back_up(several.render_as_string(hide_password=False), tmp_path / "copy")

    assert b"TABLE DATA public models" in subprocess.check_output(
        ["pg_restore", "--list", tmp_path / "copy"]
    )
