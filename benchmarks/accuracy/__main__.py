"""Prints the tables of docs/accuracy.md, and some further ones."""

from argparse import ArgumentParser
from pathlib import Path

from benchmarks import actg
from benchmarks.accuracy import ablations, honesty, large, outside, rules, shapes
from benchmarks.accuracy.cells import OWN_CELLS, PAPER_CELLS

parser = ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
parser.add_argument("--only", nargs="+", metavar="TABLE", help="default: all of them")
parser.add_argument("--datasets", type=int, default=60)
parser.add_argument("--peer-datasets", type=int, default=10)
parser.add_argument(
    "--data", type=Path, default=actg.DEFAULT_FILE.parent, help="holds acic2016/ and ihdp/"
)
parser.add_argument("--actg", type=Path, help="default: ACTG175.txt in the data folder")
parser.add_argument("--jobs", type=int, default=-1)
options = parser.parse_args()
datasets, jobs = options.datasets, options.jobs


def print_actg() -> None:
    if (path := options.actg or options.data / actg.DEFAULT_FILE.name).is_file():
        rules.print_corruptions(actg.Trial.read(path), 20, jobs)
    else:
        print(f"\nACTG 175 is left out: there is no {path}. See --actg.")


TABLES = {
    "outside": lambda: outside.print_outside(options.data),
    "datasets": lambda: outside.print_each_dataset(options.data),
    "sure": lambda: shapes.print_sure_and_wrong(max(datasets // 3, 1), jobs),
    "curved": lambda: shapes.print_curved(max(datasets // 10, 1), jobs),
    "large": large.print_narrowing,
    "ablations": lambda: ablations.print_ablations(options.data, max(datasets // 20, 1), jobs),
    "paper": lambda: rules.print_misclassification(PAPER_CELLS, datasets, jobs),
    "others": lambda: rules.print_misclassification(OWN_CELLS, datasets, jobs),
    "coverage": lambda: honesty.print_coverage(datasets, jobs),
    "gains": lambda: honesty.print_false_gains(datasets, jobs),
    "actg": print_actg,
    "widths": lambda: honesty.print_widths(options.peer_datasets, jobs),
    "econml": lambda: rules.print_econml(options.peer_datasets, jobs),
}
if unknown := set(options.only or ()) - set(TABLES):
    parser.error(f"no table is called {min(unknown)}; choose from {', '.join(TABLES)}")
for name in options.only or TABLES:
    TABLES[name]()
