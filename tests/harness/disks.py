"""A small file system that can really fill up."""

import subprocess
from contextlib import contextmanager, suppress

from tests.needs import require


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "elearn-test", folder]
    is_mounted = subprocess.run(command, capture_output=True).returncode == 0
    require(is_mounted, "mounting a small file system needs root on Linux")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk, name="filler"):
    """Some other program takes every free byte of a `small_disk`."""
    assert disk.is_mount(), "this would fill a real disk"
    filler = disk / name
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(1 << 16))
    try:
        yield
    finally:
        filler.unlink()
