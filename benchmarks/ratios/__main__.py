"""Measure the speed claims, each against a yardstick from the same run."""

import argparse

from threadpoolctl import threadpool_limits

from toeplitz_admm import precompile

from ..choices import add_names, chosen_names
from ..report import print_machine, print_table
from . import admm, long_data, processes, small_fits
from .crossover import print_crossover
from .rows import HEADER

SUBJECTS = {
    "default-fit": small_fits.default_fit,
    "hard-fit": small_fits.hard_fit,
    "warm-start": small_fits.warm_start,
    "eps-path": small_fits.along_eps,
    "admm-full-rank": admm.full_rank,
    "admm-noisy": admm.noisy,
    "admm-beside-atoms": admm.beside_atom_space,
    "admm-iteration": admm.iteration,
    "admm-large": admm.large,
    "million": long_data.million,
    "long-record": long_data.long_record,
    "many-channels": long_data.many_channels,
    "uneven": long_data.uneven,
    "band": long_data.band,
    "planar": long_data.planar,
    "damped": long_data.damped,
    "misfits": long_data.misfits,
    "oboe": long_data.oboe,
    "batch": processes.batch,
    "start-up": processes.start_up,
    "first-compile": processes.first_compile,
    "full-compile": processes.full_compile,
}
NAMES = [*SUBJECTS, "crossover"]
_SLOW = ["admm-large", "full-compile", "crossover"]


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ratios", description=__doc__)
    add_names(parser, NAMES, on_request=_SLOW)
    names = chosen_names(parser, parser.parse_args(argv), NAMES)
    print_machine("joblib")
    precompile()  # Also fills the cache that the child processes read.
    with threadpool_limits(1):  # The yardsticks get one thread, as a fit does.
        if chosen := [SUBJECTS[name] for name in names if name in SUBJECTS]:
            print_table("Speed and memory", HEADER, (row for measure in chosen for row in measure()))
        if "crossover" in names:
            print_crossover()


if __name__ == "__main__":
    main()
