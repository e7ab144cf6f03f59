"""What users ask of the default call, shared by `make ratios` and the asv suite. All the data is seeded."""

import warnings
from contextlib import contextmanager

import numpy as np

from toeplitz_admm import DampedLines, FitWarning, PlanarLines, ToeplitzADMM
from toeplitz_admm.simulate import simulate_lines

from . import problems
from .accuracy.grid_scenarios import FEW_SAMPLES
from .accuracy.signals import phasors, real_tones
from .accuracy.trials import Trial
from .certified import require_solved

# (N, L): the number of lines, of which two are half a bin apart.
SMALL_FITS = {(8, 200): 2, (20, 10): 2, (64, 1): 5, (256, 1): 10, (1024, 1): 10}
_LOW_NOISE = 0.03
_LONG_RECORD_LINES = 10
NARROW_BAND = (0.12, 0.13)  # It holds one of the long record's lines.


@contextmanager
def unwarned():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield


def fit_each(trials, warm_start=False):
    """Fit the trials in turn with one estimator, as a pipeline would, and return each one's frequencies."""
    estimator, found = ToeplitzADMM(warm_start=warm_start), []
    with unwarned():
        for trial in trials:
            require_solved(estimator.fit(trial.Y).solution_)
            found.append(estimator.frequencies_)
    return found


def small_fits(n, n_channels, count=20):
    def draw(seed):
        truth = problems.pair_among_lines(np.random.default_rng(seed), n, SMALL_FITS[n, n_channels], 0.5)
        return Trial(truth, problems.record(n, len(truth), n_channels, bins_apart=0.5, noise_std=_LOW_NOISE, seed=seed))

    return [draw(seed) for seed in range(count)]


def hard_gappy_fits(count=10):
    """Return 8 lines in 24 of 64 samples, which need the reweighting path."""
    return FEW_SAMPLES[1].trials(count)[:count]


def successive_frames(is_gappy, count=20):
    """Return frames of 64 samples whose lines drift by a hundredth of a bin, with new phases and noise in each."""
    rng = np.random.default_rng(0)
    first = problems.separated_frequencies(rng, 8 if is_gappy else 5, 1 / 64)
    rows = rng.permutation(64)[: 28 if is_gappy else 64]

    def frame(truth):
        Y = simulate_lines(truth, 64, amplitudes=phasors(rng, len(truth)), noise_std=_LOW_NOISE, rng=rng)
        return Trial(truth, problems.only_rows(Y, rows))

    return [frame(first + 0.01 * index / 64) for index in range(count)]


def fit_of_count(estimator, count, Y, **keywords):
    """Fit, and refuse to time an answer that misses a line or has more than one false alarm."""
    found = len(estimator.fit(Y, **keywords).frequencies_)
    if not count <= found <= count + 1:
        raise AssertionError(f"A benchmark's fit found {found} lines of {count}.")
    if hasattr(estimator, "solution_"):
        require_solved(estimator.solution_)
    return estimator


def _fitter(estimator, count, Y, **keywords):
    return lambda: fit_of_count(estimator, count, Y, **keywords)


def one_long_channel(n):
    return problems.record(n, 20, 1, bins_apart=0.5, noise_std=problems.NOISE_STD)


def fit_long_channel(Y):
    return fit_of_count(ToeplitzADMM(), 20, Y)


def long_real_fit(n, sampling):
    """Return a call that fits ten real tones: on the "grid", in a narrow "band" of it, or at "uneven" times."""
    rng = np.random.default_rng(0)
    times = np.arange(n) + (0.3 if sampling == "uneven" else 0) * rng.standard_normal(n)
    truth = (np.arange(_LONG_RECORD_LINES) + rng.uniform(0.45, 0.55, _LONG_RECORD_LINES)) / (2 * _LONG_RECORD_LINES)
    y = real_tones(rng, truth, 1.0, times) + 0.5 * rng.standard_normal(n)
    if sampling == "uneven":
        return _fitter(ToeplitzADMM(band=(0, 0.5)), len(truth), y, times=times)
    if sampling == "band":
        return _fitter(ToeplitzADMM(band=NARROW_BAND), 1, y)
    return _fitter(ToeplitzADMM(), len(truth), y)


def planar_fit(side, count=10):
    """Return a call that fits plane waves in a square frame."""
    rng = np.random.default_rng(0)
    across, down = (np.exp(2j * np.pi * np.outer(np.arange(side), rng.random(count))) for _ in range(2))
    noise = simulate_lines([], side, side, noise_std=problems.NOISE_STD, rng=rng)
    return _fitter(PlanarLines(), count, (across * phasors(rng, count)) @ down.T + noise)


def damped_fit(n, count=10):
    """Return a call that fits real modes, which decay by 1 to 10 nepers over the record."""
    rng, steps = np.random.default_rng(0), np.arange(n)
    frequencies = (np.arange(count) + rng.uniform(0.25, 0.75, count)) / (2 * count)
    modes = np.exp(np.outer(steps, 2j * np.pi * frequencies - rng.uniform(1, 10, count) / n))
    return _fitter(DampedLines(), count, (modes @ phasors(rng, count)).real + _LOW_NOISE * rng.standard_normal(n))


def ringdown(n):
    return np.cos(1.3 * np.arange(n)) * np.exp(-np.linspace(0, 5, n))


def noisy_ringdown(n):
    """Return three modes that fall by 30 nepers over the record, and so sink into the noise early."""
    modes = np.cos(np.outer(np.arange(n), [0.5, 1.3, 2.3])).sum(axis=1) * np.exp(-np.linspace(0, 30, n))
    return modes + _LOW_NOISE * np.random.default_rng(0).standard_normal(n)


def chirp(n):
    return np.cos(np.cumsum(np.linspace(0.3, 0.4, n)))


def wandering_tone(n):
    """Imitate mains hum: a tone and its third harmonic, whose frequency walks by tens of bins over the record."""
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.cumsum(0.125 + 30 / n * np.cumsum(rng.standard_normal(n)) / np.sqrt(n))
    return np.cos(phase) + 0.03 * np.cos(3 * phase) + 1e-3 * rng.standard_normal(n)


def oboe_note(n, is_regular=False):
    """Imitate a held note: twelve partials that wander together, each with its own swell, over the hiss of breath.

    A regular vibrato is far harder, as each of its sidebands is resolved.
    """
    rng = np.random.default_rng(0)
    places = np.linspace(0, 1, n)
    orders = np.arange(1, 13)
    rates = np.full(1, 17) if is_regular else rng.uniform(1, 17, 12)
    wander = np.sin(2 * np.pi * np.outer(places, rates)).sum(axis=1) / np.sqrt(len(rates))
    cycles = 0.01 * np.arange(n) + 0.06 * wander + 0.5 * places**2
    swells = 1 + 0.2 * np.sin(2 * np.pi * np.outer(places, rng.uniform(1, 6, len(orders))))
    partials = (swells * np.exp(2j * np.pi * np.outer(cycles, orders))) @ (phasors(rng, len(orders)) / orders)
    return np.sin(np.pi * places) ** 0.5 * partials.real + 3e-3 * rng.standard_normal(n)


# Records that no short list of steady lines fits, and their lengths.
MISFITS = {
    "ringdown": (ringdown, 2048),
    "noisy ringdown": (noisy_ringdown, 4000),
    "chirp": (chirp, 2048),
    "wandering tone": (wandering_tone, 200_000),
}


def fit_misfit(y, max_time=None):
    """Fit for the time alone, since there is no right answer."""
    with unwarned():
        return ToeplitzADMM(max_time=max_time).fit(y)
