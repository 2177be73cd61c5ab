"""Prints the table of docs/performance.md. It needs Linux, wrk and an idle machine."""

from argparse import ArgumentParser
from itertools import chain
from pathlib import Path

from benchmarks import actg
from benchmarks.performance.decisions import decision_rows
from benchmarks.performance.library import library_rows
from benchmarks.performance.pressure import pressure_rows
from benchmarks.performance.service import scale_rows, service_rows
from benchmarks.performance.tables import table_rows
from benchmarks.running import hardware, print_table

DATABASES = ["sqlite", "postgresql"]

parser = ArgumentParser(prog="python -m benchmarks.performance", description=__doc__)
parser.add_argument(
    "--only", choices=["library", "tables", "service", "scale", "pressure", "decisions"]
)
parser.add_argument("--entries", type=int, default=10**6, help="in the decision log")
parser.add_argument("--database", action="append", choices=DATABASES, help="for the decision log")
parser.add_argument("--scale", type=float, default=1, help="of the limits on tables, for pressure")
parser.add_argument("--actg", type=Path, default=actg.DEFAULT_FILE, help="ACTG175.txt")
options = parser.parse_args()
if options.only in (None, "service") and not options.actg.is_file():
    parser.error(f"there is no {options.actg}; see --actg")

parts = {
    "library": library_rows(),
    "tables": table_rows(),
    "service": service_rows(options.actg),
    "scale": scale_rows(),
    "pressure": pressure_rows(options.scale),
    "decisions": decision_rows(options.entries, options.database or DATABASES),
}
rows = chain.from_iterable(rows for name, rows in parts.items() if options.only in (None, name))
print_table(hardware(), ["Work", "Measured", "Baseline", "Ratio", "Target"], rows)
