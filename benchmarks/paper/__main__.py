"""Run the paper's experiments, print their numbers and draw their figures."""

import argparse
from pathlib import Path

from . import covariance, dual_polynomials, epsilon, missing_rows, noise, precision, separation
from .figures import save
from .sweep import Runner

EXPERIMENTS = {
    "covariance": covariance,
    "epsilon": epsilon,
    "dual-polynomials": dual_polynomials,
    "separation": separation,
    "missing-rows": missing_rows,
    "noise": noise,
    "precision": precision,
}


def parse_arguments(argv):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="problems per point (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes (default: one per core)")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "docs" / "figures",
        help="folder for the figures (default: docs/figures)",
    )
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, help="experiments to run (default: all)")
    arguments = parser.parse_args(argv)
    if arguments.trials < 1:
        parser.error("--trials must be at least 1")
    if arguments.jobs == 0:
        parser.error("--jobs must not be 0")
    return arguments


def main(argv=None):
    arguments = parse_arguments(argv)
    arguments.out.mkdir(parents=True, exist_ok=True)
    runner = Runner(arguments.trials, arguments.jobs)
    for name in arguments.only or EXPERIMENTS:
        experiment = EXPERIMENTS[name]
        print(f"\n## {experiment.TITLE}\n", flush=True)
        save(experiment.run(runner), arguments.out / f"paper-{name}.png")


if __name__ == "__main__":
    main()
