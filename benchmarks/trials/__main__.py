"""Prints the tables of docs/trials.md. It reads the public trials in `../shared/data`."""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.running import hardware
from benchmarks.trials import real, simulations, speed


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.trials", description=__doc__)
    parser.add_argument("parts", nargs="*", help="all of them by default")
    parser.add_argument("--datasets", type=int, default=30, help="for each design")
    parser.add_argument("--seeds", type=int, default=6, help="for each real trial")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--release", type=Path, help="an earlier checkout, to time beside this")
    options = parser.parse_args()
    count, jobs = options.datasets, options.jobs
    parts: dict[str, Callable[[], None]] = {
        **{
            name: partial(simulations.print_errors, name, count, jobs)
            for name in simulations.TABLES
        },
        "robustness": partial(simulations.print_robustness, count, jobs),
        "gusto": real.print_gusto,
        "seeds": partial(real.print_seeds, options.seeds),
        "times": partial(speed.print_times, options.release),
        "million": speed.print_million,
    }
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    print(hardware())
    for name in options.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
