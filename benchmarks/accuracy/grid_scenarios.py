"""Evenly spaced samples, with and without gaps. K is the number of lines and L that of channels."""

from functools import partial

import numpy as np
import scipy.signal

from toeplitz_admm.simulate import simulate_lines

from ..problems import only_rows, separated_frequencies
from .signals import coloured_covariance, coloured_noise, phasors, real_tones, with_spikes
from .trials import Scenario, Trial

_RULER = [0, 1, 2, 6, 10, 13]  # Six sensors that have every spacing up to 13.
# Two tones for each colour, as frequencies and amplitudes. The second is far below the noise's peak.
_TONES = {"red": ([0.15, 0.4], [2, 0.7]), "resonant": ([0.05, 0.4], [2, 0.6]), "low-pass": ([0.1, 0.4], [4, 0.02])}


def _lines(rng, truth, n, noise_std, channels=1, **options):
    """Give one channel lines of modulus one, and several channels Gaussian sources of unit power."""
    amplitudes = phasors(rng, len(truth)) if channels == 1 else None
    return simulate_lines(truth, n, channels, amplitudes=amplitudes, noise_std=noise_std, rng=rng, **options)


def scattered(rng, n, count, noise_std, closest=1.0, rows=slice(None), **options):
    truth = separated_frequencies(rng, count, closest / n)
    return Trial(truth, only_rows(_lines(rng, truth, n, noise_std, **options), rows))


def _clusters(rng, n, count, offsets, noise_std, channels=1):
    truth = (separated_frequencies(rng, count, 3 / n)[:, None] + np.divide(offsets, n)).ravel() % 1
    return Trial(truth, _lines(rng, truth, n, noise_std, channels))


def _pair(rng, decibels):
    truth = (rng.random() + np.array([0, 0.3]) / 20) % 1
    return Trial(truth, _lines(rng, truth, 20, 10 ** (-decibels / 20), channels=10), tolerance=0.15)


def _in_colour(rng, colour, n):
    truth, amplitudes = _TONES[colour]
    y = real_tones(rng, truth, amplitudes, np.arange(n)) + coloured_noise(rng, colour, n)
    return Trial(np.array(truth), y, noise_covariance=coloured_covariance(colour, n) if n <= 128 else None)


def _real(rng, n, amplitudes, noise_std, spikes=0.0):
    truth = 0.05 + 0.4 * separated_frequencies(rng, len(amplitudes), 5 / n)
    y = real_tones(rng, truth, amplitudes, np.arange(n)) + noise_std * rng.standard_normal(n)
    return Trial(truth, with_spikes(rng, y, spikes))


def _sharp_resonance(rng, n):
    """The noise's peak is ten to sixty bins wide, which a tone's envelope could follow."""
    radius = 1 - np.pi * rng.uniform(10, 60) / n
    noise = scipy.signal.lfilter([1], [1, -2 * radius * np.cos(1), radius**2], rng.standard_normal(2 * n))[n:]
    return Trial(np.array([0.3]), noise + real_tones(rng, [0.3], [0.5], np.arange(n)))


def _long_clusters(rng, n):
    """Strong lines are noise to weak close ones, until they have all been found."""
    centres = 0.05 + 0.4 * separated_frequencies(rng, 4, 50 / n)
    truth = (centres[:, None] + rng.uniform(0.5, 1.5, (4, 3)).cumsum(axis=1) / n).ravel()
    amplitudes = np.repeat(10 ** rng.uniform(-1.5, 0, 4), 3)
    return Trial(truth, real_tones(rng, truth, amplitudes, np.arange(n)) + 0.003 * coloured_noise(rng, "red", n))


def _scenario(name, draw, repeats=2, **settings):
    return Scenario(name, partial(draw, **settings), repeats)


EASY = [
    _scenario("3 lines in 64 samples", scattered, n=64, count=3, noise_std=0.3, closest=2),
    _scenario("2 real tones in 64 samples", _real, n=64, amplitudes=[1, 0.5], noise_std=0.2),
    _scenario("2 sources on 8 sensors, L=200", scattered, n=8, count=2, noise_std=1, channels=200),
    _scenario(
        "3 coherent sources on 12 sensors, L=50", scattered, n=12, count=3, noise_std=0.3, channels=50, coherent=True
    ),
]
MANY_SNAPSHOTS = [
    _scenario(
        "Pair half a bin apart on 32 sensors, L=1000",
        _clusters,
        1,
        n=32,
        count=1,
        offsets=[0, 0.5],
        noise_std=0.1,
        channels=1000,
    )
]
FAINT = [_scenario("1 line in 32 samples at −5 dB", scattered, 8, n=32, count=1, noise_std=10**0.25)]
NOISY_PAIR = [_scenario(f"Pair 0.3 bins apart at {level} dB", _pair, 8, decibels=level) for level in (0, 5, 10)]
CROWDED = [
    _scenario("Triple half a bin apart in 32 samples", _clusters, n=32, count=1, offsets=[0, 0.5, 1], noise_std=0.03),
    _scenario("5 pairs half a bin apart in 64 samples", _clusters, n=64, count=5, offsets=[0, 0.5], noise_std=0.1),
    _scenario("14 lines in 32 samples", scattered, n=32, count=14, noise_std=0.03),
]
FEW_SAMPLES = [
    _scenario("8 lines, 32 of 128 samples", scattered, n=128, count=8, noise_std=0.1, missing_rows=96),
    _scenario("8 lines, 24 of 64 samples", scattered, n=64, count=8, noise_std=0.03, missing_rows=40),
    _scenario(
        "10 close lines, 30 of 64 samples", scattered, n=64, count=10, noise_std=0.03, closest=0.5, missing_rows=34
    ),
    _scenario(
        "5 lines, 3 stretches of 10 in 96", scattered, n=96, count=5, noise_std=0.1, rows=np.r_[:10, 40:50, 86:96]
    ),
    _scenario("6 lines, 10 of 32 samples, L=4", scattered, n=32, count=6, noise_std=0.1, channels=4, missing_rows=22),
]
SPARSE_ARRAY = [
    _scenario(
        f"{count} sources on 6 sensors, L=500", scattered, n=14, count=count, noise_std=0.316, channels=500, rows=_RULER
    )
    for count in (3, 8)
]
COLOURED, LONG_COLOURED = (
    [_scenario(f"2 tones in {n} samples of {colour} noise", _in_colour, 1, colour=colour, n=n) for colour in _TONES]
    for n in (128, 1024)
)
SHARP_RESONANCE = [_scenario("1 tone in 4096 samples of a sharp resonance", _sharp_resonance, n=4096)]
LONG_CLUSTERS = [_scenario("4 triples in 2048 samples of red noise", _long_clusters, n=2048)]
SPIKED = [_scenario("2 tones in 256 samples, 5% spikes", _real, n=256, amplitudes=[1, 0.3], noise_std=0.1, spikes=0.05)]
FAR_STRETCHES = [
    _scenario(
        "3 lines, 2 stretches of 24 in 256",
        scattered,
        n=256,
        count=3,
        noise_std=0.3,
        closest=4,
        rows=np.r_[:24, 232:256],
    )
]
