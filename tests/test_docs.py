import re
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pandas as pd
import pytest

from elearn.codes import SERIOUS
from elearn_service.runtime.settings import Settings
from tests.harness import Server, environment
from tests.needs import ROOT, require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def follow(page, server):
    """What a page's commands print, in the server's folder."""
    for program in ("curl", "jq"):
        require(shutil.which(program), f"{program} is not on the PATH")
    commands = [each for each in blocks(page, "sh") if not each.startswith("scripts/serve")]
    script = "\n".join(commands).replace("http://127.0.0.1:8000", server.url)

    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=server.folder,
        env=environment(url=server.url),
        capture_output=True,
        text=True,
        timeout=240,
    )

    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """As the README starts it."""
    folder = tmp_path_factory.mktemp("docs")
    (folder / ".venv").symlink_to(ROOT / ".venv")
    server = Server(folder=folder, database_url=f"sqlite:///{folder}/elearn.db")
    server.arguments = [ROOT / "scripts" / "serve", "--port", 0]
    with server:
        yield server


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", ['"recommended":"GLP-1 agonist"']),
        (
            "docs/api.md",
            [
                '{"recommended":"GLP-1 agonist","confidence":"clear"}',
                '{"id":"B","recommended":"basal insulin"',
                '"status":"succeeded"',
                "Personalizing ",
                '"code":"unknown_level"',
            ],
        ),
        ("docs/cli.md", ["Recommended: basal insulin", "\nbasal insulin\n"]),
        ("docs/data.md", ['{"name":"crp","type":"numeric","n_missing":1}', "start at row 2"]),
        (
            "docs/tutorial.md",
            [
                "Personalizing beats",
                "Recommended: GLP-1",
                "1,SIM-00001,",
                "\nIf ",
                "event-free time up to 36",
                "Recommended: targeted therapy",
                "Recommended: high dose",
                "The advice would change to low dose above",
                "Recommended: none",
                "Recommended: low dose",
            ],
        ),
    ],
)
def test_the_commands_run(served, page, printed):
    output = follow(page, served)

    assert [text for text in printed if text not in output] == []


@pytest.mark.long
def test_the_commands_on_governance_run(served, tmp_path):
    """On a copy of the demo, since they move its alias and leave it needing a key."""
    (tmp_path / ".venv").symlink_to(ROOT / ".venv")
    with (
        closing(sqlite3.connect(served.folder / "elearn.db")) as source,
        closing(sqlite3.connect(tmp_path / "elearn.db")) as copy,
    ):
        source.backup(copy)

    url = f"sqlite:///{tmp_path}/elearn.db"
    with Server(folder=tmp_path, database_url=url) as server:
        governed = follow("docs/governance.md", server)

    assert "is approved by safety officer" in governed
    assert "safety officer: The clinic asked for more time" in governed
    assert '"status":412' in governed
    assert '"action":"model.approved"' in governed


def test_the_python_examples_run(capsys):
    exec("\n".join(blocks("docs/python.md", "python")), {})

    printed = capsys.readouterr().out
    assert "Personalizing beats" in printed
    assert "GLP-1 agonist clear" in printed
    assert "unknown_level" in printed


def test_the_observational_study_finds_what_its_page_says(shared_data, capsys):
    _loading, *analysis = blocks("docs/study-observational.md", "python")
    names = {"data": pd.read_csv(shared_data / "nhefs.csv")}

    exec("\n".join(analysis), names)

    assert names["effect"].estimate == pytest.approx(3.42, abs=0.25)  # by G-estimation
    assert names["after"] < 0.1 < names["before"]
    assert names["leaky"].warnings_[0].code == "covariate_determines_outcome"
    assert "no clear sign that the treatments' effects differ" in capsys.readouterr().out


def test_every_serious_warning_is_explained():
    page = (ROOT / "docs/troubleshooting.md").read_text()

    assert [code for code in SERIOUS if f"| `{code}` |" not in page] == []


def test_the_example_of_a_harm_runs(capsys):
    exec("\n".join(blocks("docs/harms.md", "python")), {})

    assert capsys.readouterr().out == "none\n"


def test_every_setting_is_documented():
    documented = re.findall(
        r"^\| `ELEARN_(\w+)`", (ROOT / "docs/configuration.md").read_text(), re.M
    )

    assert sorted(map(str.lower, documented)) == sorted(Settings.model_fields)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", e.lower()).replace(" ", "-") for e in headings]
