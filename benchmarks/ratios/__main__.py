"""Measure the speed claims, each against a yardstick from the same run."""

import argparse

from threadpoolctl import threadpool_limits

from ..certified import load_kernels
from ..report import print_machine, print_table
from . import claims
from .crossover import print_crossover

CLAIMS = {
    "iteration": claims.iteration,
    "large-admm": claims.large_admm,
    "long-record": claims.long_record,
    "many-channels": claims.many_channels,
    "batch": claims.batch,
    "start-up": claims.start_up,
    "compilation": claims.compilation,
}
NAMES = [*CLAIMS, "crossover"]


def parse_names():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ratios", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(NAMES)} (default: all)")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no measurement is named {unknown[0]}; choose from {', '.join(NAMES)}")
    return names or NAMES


def main():
    names = parse_names()
    print_machine("joblib")
    load_kernels()  # Also fills the cache that the child processes read.
    with threadpool_limits(1):  # The yardsticks get one thread, as a fit does.
        if chosen := [measure for name, measure in CLAIMS.items() if name in names]:
            print_table("Speed and memory", claims.HEADER, (row for measure in chosen for row in measure()))
        if "crossover" in names:
            print_crossover()


if __name__ == "__main__":
    main()
