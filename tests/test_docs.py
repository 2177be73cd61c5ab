import re
import shutil
import subprocess

import pytest

from elearn_service.runtime.settings import Settings
from tests.harness import Server, environment
from tests.needs import ROOT, require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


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
    require(shutil.which("curl"), "curl is not on the PATH")
    commands = [each for each in blocks(page, "sh") if not each.startswith("scripts/serve")]
    script = "\n".join(commands).replace("http://127.0.0.1:8000", served.url)

    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=served.folder,
        env=environment(url=served.url),
        capture_output=True,
        text=True,
        timeout=240,
    )

    assert done.returncode == 0, done.stderr
    assert [text for text in printed if text not in done.stdout] == []


def test_the_python_examples_run(capsys):
    exec("\n".join(blocks("docs/python.md", "python")), {})

    assert capsys.readouterr().out.split("\n")[0].count("Personalizing beats") == 1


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
            assert anchor in [each.lower().replace(" ", "-") for each in headings]
