"""The package outside its checkout, and the container's steps without a container engine."""

import json
import re
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from elearn_service.demo import PATIENT
from elearn_service.runtime.settings import Settings
from tests.harness import Server, demo_csv, demo_job, environment, problem
from tests.needs import ROOT, require

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def instruction(name):
    return json.loads(re.search(rf"^{name} .*?(\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


def trains_and_answers(api):
    assert api.recommend("demo", PATIENT)["recommended"] == "GLP-1 agonist"
    assert api.train(demo_job(api.upload(demo_csv())["id"]))["n_rows_used"] == 400
    for page in ("/", "/assets/console/parts/labels.js", "/v1/models/demo/report", "/docs"):
        assert api.get(page).status_code == 200


def test_the_dockerfile_passes_hadolint():
    run(Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile")


@pytest.mark.long
def test_the_dockerfiles_commands_build_a_wheel_that_serves(tmp_path):
    source, prefix, data = (tmp_path / name for name in ("source", "elearn", "data"))
    source.mkdir()
    data.mkdir()
    for line in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE):
        for name in line.split():
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    install = re.search(r"^RUN python (.*)", DOCKERFILE, re.MULTILINE)[1]
    install = install.replace("/opt/elearn", str(prefix))
    run("sh", "-c", f"{sys.executable} {install} --no-compile", cwd=source)
    shutil.rmtree(source)
    [program], [_, *options] = instruction("ENTRYPOINT"), instruction("CMD")

    # The later --host and --port win, which keeps the test on loopback.
    server = Server(
        *options,
        "--host",
        "127.0.0.1",
        "--port",
        0,
        folder=data,
        program=[prefix / "bin" / program],
    )
    with server, server.client(re.search(r"once: (\S+)", server.log)[1]) as api:
        problem(server.api.get("/v1/models"), 401)
        trains_and_answers(api)
        _, *check = instruction("HEALTHCHECK")
        port = server.url.rpartition(":")[2]
        run(prefix / "bin" / "python", *(each.replace("8000", port) for each in check))


def test_an_install_from_a_git_url_serves(tmp_path):
    require((ROOT / ".git").exists() and shutil.which("git"), "this is not a git checkout")
    prefix = tmp_path / "elearn"
    run(sys.executable, "-m", "venv", "--without-pip", prefix)
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin" / "python"]
    run(*pip, "install", "--no-deps", "--no-compile", f"git+{ROOT.as_uri()}")
    # Dependencies are borrowed. A path in a .pth file does not bring the editable install along.
    [packages] = prefix.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    # The wheel is the one that trains above; compiling its solver again would show nothing new.
    with Server(
        folder=tmp_path, program=[prefix / "bin" / "elearn"], training_processes=0
    ) as server:
        assert server.api.upload(demo_csv())["n_rows"] == 400
        assert server.api.get("/assets/console/main.js").status_code == 200
    where = run(
        prefix / "bin" / "python", "-c", "import elearn; print(elearn.__file__)", cwd=prefix
    )
    assert where.startswith(str(packages))  # so it was this copy that ran


def test_settings_in_the_env_file_reach_composes_containers(tmp_path):
    require(shutil.which("docker-compose"), "docker-compose is not on the PATH")
    shutil.copy(ROOT / "compose.yaml", tmp_path)
    lines = ["POSTGRES_PASSWORD=secret", "ELEARN_MAX_ROWS=7", "ELEARN_SHUTDOWN_SECONDS=8"]
    (tmp_path / ".env").write_text("\n".join(lines))

    printed = run("docker-compose", "config", "--format", "json", cwd=tmp_path, env=environment())

    for service in ("api", "worker"):
        given = {
            name.removeprefix("ELEARN_").lower(): value
            for name, value in json.loads(printed)["services"][service]["environment"].items()
            if name.startswith("ELEARN_") and value  # an empty variable is an unset one
        }
        settings = Settings(**given)
        assert (settings.max_rows, settings.shutdown_seconds) == (7, 8)
        assert settings.broker_url == "redis://broker:6379/0"


@pytest.mark.parametrize("named", ["./issuers.json", "keys/issuers.json", ""])
def test_compose_mounts_the_issuers_file_that_is_named(tmp_path, named):
    require(shutil.which("docker-compose"), "docker-compose is not on the PATH")
    shutil.copy(ROOT / "compose.yaml", tmp_path)
    (tmp_path / ".env").write_text(f"POSTGRES_PASSWORD=secret\nELEARN_CDS_ISSUERS_FILE={named}")

    printed = run("docker-compose", "config", "--format", "json", cwd=tmp_path, env=environment())

    for service in map(json.loads(printed)["services"].get, ["api", "worker"]):
        sources = {each["target"]: each["source"] for each in service["volumes"]}
        inside = service["environment"]["ELEARN_CDS_ISSUERS_FILE"]
        assert sources.get(inside, inside) == (named and str(tmp_path / named))
