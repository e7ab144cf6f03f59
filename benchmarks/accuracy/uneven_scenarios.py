"""Real tones on an offset, at uneven times in days. Every method is given the band and any error bars."""

from dataclasses import replace

import numpy as np

from ..problems import separated_frequencies
from .signals import real_tones, with_spikes
from .trials import Scenario, Trial

BAND = (0, 2)  # Cycles a day.
_DAYS = 100


def _observed(rng, times, amplitudes, noise_std, truth=None, spikes=0.0):
    if truth is None:
        truth = 0.05 + 1.9 * separated_frequencies(rng, len(amplitudes), 1 / _DAYS)
    y = real_tones(rng, truth, amplitudes, times) + noise_std * rng.standard_normal(len(times))
    sigma = noise_std if np.ndim(noise_std) else None
    parameters = {"band": BAND, "detrend": 0}
    return Trial(truth, 5 + with_spikes(rng, y, spikes), times=times, sigma=sigma, parameters=parameters)


def _random_times(rng, count):
    return np.sort(rng.uniform(0, _DAYS, count))


def _nights(rng, count, hours):
    """Observe once on some nights, near midnight, so that each tone has aliases a cycle a day away."""
    return np.sort(rng.choice(_DAYS, count, replace=False)) + rng.uniform(0, hours / 24, count)


def _close_pair(rng):
    truth = rng.uniform(0.1, 0.3) + np.array([0, 0.5 / _DAYS, 1.5])
    return _observed(rng, _random_times(rng, 80), [1, 1, 0.5], rng.uniform(0.02, 0.2, 80), truth)


def _mixed_quality(rng):
    return _observed(rng, _random_times(rng, 200), [0.3, 0.2], rng.choice([0.3, 10], 200, p=[0.9, 0.1]))


def _beside_outside_line(rng):
    times = _random_times(rng, 100)
    trial = _observed(rng, times, [1, 0.5], 0.2)
    return replace(trial, Y=trial.Y + real_tones(rng, [rng.uniform(2.5, 4)], [20], times))


def _noise_alone(rng):
    return _observed(rng, _random_times(rng, 80), [], rng.uniform(0.5, 2, 80), np.empty(0))


PLAIN = [
    Scenario("3 tones at 100 random times", lambda rng: _observed(rng, _random_times(rng, 100), [1, 0.6, 0.3], 0.2)),
    Scenario("1 faint tone at 60 random times", lambda rng: _observed(rng, _random_times(rng, 60), [0.9], 1.0), 2),
    Scenario("A tenth of 200 error bars 33 times larger", _mixed_quality),
    Scenario("Pair half a bin apart and a third tone, 80 times", _close_pair),
]
FEW_TIMES = [
    Scenario("5 tones at 40 random times", lambda rng: _observed(rng, _random_times(rng, 40), [1] * 5, 0.1), 2)
]
NIGHTLY = [
    Scenario(
        "3 tones on 60 nights, within 4 hours", lambda rng: _observed(rng, _nights(rng, 60, 4), [1, 0.8, 0.6], 0.2), 2
    ),
    Scenario(
        "3 tones on 60 nights, within 1 hour", lambda rng: _observed(rng, _nights(rng, 60, 1), [1, 0.8, 0.6], 0.1), 2
    ),
]
OUTSIDE = [Scenario("2 tones at 100 times, and a strong one above the band", _beside_outside_line)]
SPIKED = [
    Scenario(
        "2 tones at 120 times, 5% spikes",
        lambda rng: _observed(rng, _random_times(rng, 120), [1, 0.3], 0.1, spikes=0.05),
    )
]
NOISE_ALONE = Scenario("White, 80 random times with error bars", _noise_alone)
