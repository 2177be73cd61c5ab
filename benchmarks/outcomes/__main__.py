"""Prints the tables of docs/outcomes.md, survival.md and harms.md."""

import shutil
from argparse import ArgumentParser

from benchmarks.outcomes import harms
from benchmarks.outcomes.choices import print_choices
from benchmarks.outcomes.coverage import print_coverage
from benchmarks.outcomes.known_answers import print_known_answers
from benchmarks.running import hardware

TABLES = ("grf", "coverage", "causes", "entry", "net", "time", "public")

parser = ArgumentParser(prog="python -m benchmarks.outcomes", description=__doc__)
parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; default: all")
parser.add_argument("--datasets", type=int, default=100)
parser.add_argument("--peer-datasets", type=int, default=8, help="for grf, which needs Rscript")
parser.add_argument("--basis", help="for coverage")
parser.add_argument("--jobs", type=int, default=-1)
options = parser.parse_args()

if unknown := set(options.tables) - set(TABLES):
    parser.error(f"there is no table {min(unknown)!r}")
wanted = options.tables or TABLES

print(hardware())
if "grf" in wanted and not shutil.which("Rscript"):
    print("\ngrf is left out: Rscript is not on the PATH.")
elif "grf" in wanted:
    print_choices(options.peer_datasets)
if "coverage" in wanted:
    print_coverage(options.datasets, options.basis, options.jobs)
if "causes" in wanted:
    harms.print_causes(options.datasets, options.jobs)
if "entry" in wanted:
    harms.print_late_entry(options.datasets, options.jobs)
if "net" in wanted:
    harms.print_net(options.datasets, options.jobs)
if "time" in wanted:
    harms.print_times()
if "public" in wanted:
    print_known_answers()
