"""Prints the figures of docs/validation.md."""

from argparse import ArgumentParser

from benchmarks.validation import real, simulations

PARTS = ("sites", "clusters", "calibration", "autoc", "ist")

parser = ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
parser.add_argument("--only", choices=PARTS)
parser.add_argument("--datasets", type=int, default=100)
parser.add_argument("--rscript", help="an Rscript that has grf")
parser.add_argument("--jobs", type=int, default=-1)
options = parser.parse_args()

parts = [options.only] if options.only else PARTS
if "sites" in parts:
    simulations.print_sites(options.datasets, options.jobs)
if "clusters" in parts:
    simulations.print_clusters(options.datasets, options.jobs)
if "calibration" in parts:
    simulations.print_false_alarms(options.datasets, options.jobs)
if "autoc" in parts and options.rscript:
    real.print_autoc(options.rscript)
if "ist" in parts:
    real.print_ist()
