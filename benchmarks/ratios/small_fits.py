"""The default call on short noisy records. Each function yields rows of the table."""

import numpy as np

from toeplitz_admm import ToeplitzADMM, eps_path

from .. import problems, workloads
from ..accuracy.ablations import without_convex_solves
from ..certified import certified_fit, certified_fits
from ..measure import best_time, median_times
from .lean_peers import esprit, root_music
from .rows import ratio

# Each peer has a window at which it resolves the pair. Root-MUSIC's polynomial is too slow for the longer records.
PEERS = {
    (8, 200): ("root-MUSIC", root_music, 8),
    (20, 10): ("root-MUSIC", root_music, 18),
    (64, 1): ("root-MUSIC", root_music, 42),
    (256, 1): ("ESPRIT", esprit, 170),
    (1024, 1): ("ESPRIT", esprit, 512),
}


def default_fit(shapes=tuple(PEERS), count=10):
    for n, n_channels in shapes:
        trials = workloads.small_fits(n, n_channels, count)
        name, peer, window = PEERS[n, n_channels]
        ours = f"Noisy default fit at N={n}, L={n_channels}", workloads.fit_each
        yield _compared(trials, ours, (f"{name} told K, window {window}", _told_count(peer, window)))
        if peer is root_music:
            yield _compared(trials, ours, (f"ESPRIT told K, window {window}", _told_count(esprit, window)))


def hard_fit(count=10):
    greedy = "the same without the path", lambda trials: [without_convex_solves(trial) for trial in trials]
    yield _compared(workloads.hard_gappy_fits(count), ("8 lines in 24 of 64 samples", workloads.fit_each), greedy)


def warm_start(count=20):
    for kind, is_gappy in (("complete", False), ("gappy", True)):
        yield _compared(
            workloads.successive_frames(is_gappy, count),
            (f"Successive {kind} frames of 64 samples, cold", workloads.fit_each),
            ("`warm_start=True`", lambda trials: workloads.fit_each(trials, warm_start=True)),
        )


def along_eps(n=128, count=13):
    Y, values = problems.noisy_record(n), np.geomspace(10, 0.01, count)
    yield ratio(
        f"Separate fits of noisy data at {count} values of eps, N={n}",
        best_time(lambda: [certified_fit(Y, eps=eps) for eps in values]),
        "`eps_path`",
        best_time(lambda: certified_fits(eps_path(ToeplitzADMM(), Y, values))),
    )


def _told_count(peer, window):
    return lambda trials: [peer(trial.Y, len(trial.truth), window) for trial in trials]


def _compared(trials, *sides):
    """Give each side's time per record, and say how many it got right."""
    labels = []
    for name, estimate in sides:
        right = sum(trial.is_right(found) for trial, found in zip(trials, estimate(trials), strict=True))
        labels.append(f"{name} ({right} of {len(trials)} right)")
    first, second = median_times([estimate for _, estimate in sides], trials)
    return ratio(labels[0], first / len(trials), labels[1], second / len(trials))
