"""Prints the tables of docs/outcomes.md. The comparison needs `Rscript`, with grf installed."""

import shutil
from argparse import ArgumentParser

from benchmarks.outcomes.choices import print_choices
from benchmarks.outcomes.coverage import print_coverage
from benchmarks.running import hardware

parser = ArgumentParser(prog="python -m benchmarks.outcomes", description=__doc__)
parser.add_argument("--datasets", type=int, default=100, help="for coverage; 0 leaves it out")
parser.add_argument("--peer-datasets", type=int, default=8, help="0 leaves grf out")
parser.add_argument("--basis", help="for coverage")
parser.add_argument("--jobs", type=int, default=-1)
options = parser.parse_args()

print(hardware())
if options.peer_datasets and not shutil.which("Rscript"):
    print("\ngrf is left out: Rscript is not on the PATH.")
elif options.peer_datasets:
    print_choices(options.peer_datasets)
if options.datasets:
    print_coverage(options.datasets, options.basis, options.jobs)
