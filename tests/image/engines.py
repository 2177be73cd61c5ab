"""Two ways to build an image and to run it on a volume."""

import json
import os
import re
import shutil
import ssl
import subprocess
import uuid
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import psutil

from tests.harness import Command

PORT = "8000"  # inside the image
_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
_STAND_IN_PACKAGES = "ca-certificates,python3,python3-venv,python-is-python3"


def output(*command):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done.stdout.strip()


class Running(NamedTuple):
    """A container that runs its image's own command."""

    command: Command
    prefix: list  # of a further command inside it
    health_check: list
    stop: object  # sends SIGTERM, as an engine does


class Docker(ExitStack):
    """Leaves the images, and removes its containers and volumes."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    @staticmethod
    def is_available():
        asked = shutil.which("docker") and subprocess.run(["docker", "info"], capture_output=True)
        return bool(asked) and asked.returncode == 0

    def build(self, source, image):
        output("docker", "build", "--tag", image, source)

    def new_volume(self, image):
        volume = output("docker", "volume", "create")
        self.callback(output, "docker", "volume", "rm", volume)
        return volume

    @contextmanager
    def run(self, image, volume, port):
        [found] = json.loads(output("docker", "image", "inspect", image))
        name = f"elearn-check-{uuid.uuid4().hex}"
        options = ["--name", name, "-v", f"{volume}:/data", "-p", f"127.0.0.1:{port}:{PORT}"]
        try:
            with Command(*options, image, program=["docker", "run"], folder=self.folder) as command:
                yield Running(
                    command,
                    ["docker", "exec", name],
                    found["Config"]["Healthcheck"]["Test"][1:],
                    lambda: output("docker", "stop", name),
                )
        finally:
            output("docker", "rm", "--force", name)


class Buildah(ExitStack):
    """Needs root, but no engine, registry or namespaces. All that it makes is in `folder`.

    A stand-in, made of Debian's own Python, takes the place of the official Python image. A
    container shares this machine's network, so it is told to listen on a free port of loopback.
    """

    def __init__(self, folder):
        super().__init__()
        if os.geteuid() != 0 or not all(map(shutil.which, ("buildah", "debootstrap"))):
            raise SystemExit("Without Docker, this needs root, and `buildah` and `debootstrap`.")
        self.folder = folder
        storage = ["--root", folder / "images", "--runroot", folder / "run"]
        self._program = ["buildah", "--storage-driver", "vfs", *storage]

    def build(self, source, image):
        bases = re.findall(r"^FROM (\S+)", (source / "Dockerfile").read_text(), re.MULTILINE)
        held = self._buildah("images", "--format", "{{.Name}}:{{.Tag}}").split()
        for base in {f"docker.io/library/{each}" for each in bases} - set(held):
            self._make_stand_in(base)
        options = ["--isolation", "chroot", "--pull-never", "--format", "docker"]
        self._buildah("build", *options, "--tag", image, source)

    def new_volume(self, image):
        """A copy of the image's /data with its owner and mode, as Docker makes one."""
        volume = self.folder / f"volume-{uuid.uuid4().hex}"
        with self._container(image) as container:
            output("cp", "--archive", f"{self._buildah('mount', container)}/data", volume)
        self.callback(shutil.rmtree, volume)
        return volume

    @contextmanager
    def run(self, image, volume, port):
        config = json.loads(self._buildah("inspect", "--type", "image", image))["Docker"]["config"]
        own = [*config["Entrypoint"], *config["Cmd"], "--host", "127.0.0.1", "--port", port]
        health_check = [each.replace(PORT, str(port)) for each in config["Healthcheck"]["Test"][1:]]
        with self._container(image) as container:
            # Or buildah would mount the volume that the image declares over the one it is given.
            self._buildah("config", "--volume", "/data-", container)
            options = ["--isolation", "chroot", "--volume", f"{volume}:/data"]
            prefix = [*self._program, "run", *options, container, "--"]
            with Command(*own, program=prefix, folder=self.folder) as command:
                try:
                    yield Running(
                        command, prefix, health_check, lambda: _inside(command)[0].terminate()
                    )
                finally:
                    for each in _inside(command):  # they are in a session of their own
                        each.kill()

    def _make_stand_in(self, base):
        release = base.rpartition("-")[2]
        with self._container("scratch") as container:
            root = self._buildah("mount", container)
            packages = f"--include={_STAND_IN_PACKAGES}"
            output("debootstrap", "--variant=minbase", packages, release, root)
            output("chroot", root, "apt-get", "clean")
            # This machine's own, for a network that signs with a private authority.
            shutil.copy(ssl.get_default_verify_paths().cafile or _CERTIFICATES, f"{root}/ca.crt")
            path = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
            self._buildah("config", "--env", path, "--env", "PIP_CERT=/ca.crt", container)
            self._buildah("commit", "--format", "docker", container, base)

    @contextmanager
    def _container(self, image):
        container = self._buildah("from", "--pull-never", image)
        try:
            yield container
        finally:
            self._buildah("rm", container)

    def _buildah(self, *arguments):
        return output(*self._program, *arguments)


def _inside(command):
    """The container's processes, oldest first. Buildah's own are root's."""
    if command.process.poll() is not None:
        return []
    family = psutil.Process(command.process.pid).children(recursive=True)
    return sorted((each for each in family if each.uids().real), key=psutil.Process.create_time)
