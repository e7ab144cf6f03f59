"""Print how often the lines are found, beside other estimators at their best settings, as Markdown tables."""

import argparse
from importlib import import_module

from joblib import parallel_config
from threadpoolctl import threadpool_limits

from ..choices import add_names, chosen_names
from . import false_alarms, grid, light_curves, mixed, moves, uneven


def _with_own_trials(name):
    """Run a part that sets its own counts of trials. It is imported on use, as it may need a further package."""
    return lambda trials: import_module(f".{name}", __package__).main()


PARTS = {
    "complete": grid.complete,
    "gaps": grid.gappy,
    "uneven": uneven.main,
    "light-curves": light_curves.main,
    "mixed": mixed.main,
    "moves": moves.main,
    "false-alarms": false_alarms.main,
    "damped": _with_own_trials("damped"),
    "planar": _with_own_trials("planar"),
}


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    add_names(parser, PARTS)
    parser.add_argument("--trials", type=int, default=25, help="per scenario; cheap ones get a multiple (default: 25)")
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes (default: one per core)")
    arguments = parser.parse_args(argv)
    if arguments.trials < 1 or arguments.jobs == 0:
        parser.error("--trials must be at least 1, and --jobs must not be 0")
    # The matrices are small, and threads only slow them.
    with threadpool_limits(1), parallel_config("loky", n_jobs=arguments.jobs, inner_max_num_threads=1):
        for name in chosen_names(parser, arguments, PARTS):
            PARTS[name](arguments.trials)


if __name__ == "__main__":
    main()
