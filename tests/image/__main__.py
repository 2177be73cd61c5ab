"""Builds the image as `elearn`, and checks a first start, backups, a restart and an upgrade."""

import tempfile
from argparse import ArgumentParser
from pathlib import Path

from tests.image import checks
from tests.image.engines import Buildah, Docker, output
from tests.needs import ROOT

ENGINES = {"docker": Docker, "buildah": Buildah}
LAST_RELEASE = "2af849f"
IMAGE, EARLIER = "elearn", "elearn:earlier"


def findings(engine, options, scratch):
    if not options.no_build:
        engine.build(ROOT, IMAGE)
        yield "The image builds."
    yield from checks.first_start_and_restart(engine, IMAGE, options.postgresql)
    (source := scratch / "earlier").mkdir()
    output("git", "-C", ROOT, "archive", "--output", scratch / "earlier.tar", options.upgrade_from)
    output("tar", "--extract", "--file", scratch / "earlier.tar", "--directory", source)
    engine.build(source, EARLIER)
    yield from checks.upgrade(engine, EARLIER, IMAGE)


def main():
    parser = ArgumentParser(prog="scripts/image", description=__doc__)
    add = parser.add_argument
    add("--engine", choices=ENGINES, help="default: Docker where its engine answers")
    add("--upgrade-from", default=LAST_RELEASE, metavar="COMMIT", help="default: the last release")
    add("--postgresql", metavar="URL", help="an empty database, to migrate and back up")
    add("--folder", type=Path, help="keeps logs and buildah's images; default: a temporary one")
    add("--no-build", action="store_true", help="check the image that an earlier run built")
    options = parser.parse_args()
    name = options.engine or ("docker" if Docker.is_available() else "buildah")
    print(f"Using {name}. This takes about ten minutes.", flush=True)
    with tempfile.TemporaryDirectory(prefix="elearn-image-") as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        with ENGINES[name](folder) as engine:
            for each in findings(engine, options, Path(scratch)):
                print(each, flush=True)


if __name__ == "__main__":
    main()
