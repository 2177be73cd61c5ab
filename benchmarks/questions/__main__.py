"""Prints the figures of docs/questions.md."""

from argparse import ArgumentParser
from pathlib import Path

from benchmarks.questions import allocation, corrections, four_arms, peers, simulations

PARTS = ("simulations", "four-arms", "corrections", "power", "nhefs", "allocation")

parser = ArgumentParser(prog="python -m benchmarks.questions", description=__doc__)
parser.add_argument("--only", choices=PARTS)
parser.add_argument("--datasets", type=int, default=100, help="some designs get more, or fewer")
parser.add_argument("--rscript", help="an Rscript that has grf")
parser.add_argument("--nhefs", type=Path, help="nhefs.csv; needs the package doubleml")
parser.add_argument("--jobs", type=int, default=-1)
options = parser.parse_args()

parts = [options.only] if options.only else PARTS
if "simulations" in parts:
    simulations.print_honesty(options.datasets, options.jobs)
if "four-arms" in parts:
    four_arms.print_false_gains(options.datasets, options.jobs)
if "corrections" in parts:
    corrections.print_ablation(options.datasets, options.jobs)
if "power" in parts:
    peers.print_power(options.datasets, options.rscript, options.jobs)
if "nhefs" in parts and options.nhefs:
    peers.print_nhefs(options.nhefs)
if "allocation" in parts:
    allocation.print_times()
