"""Records with several troubles at once. Every line is beyond doubt to anyone who is told the noise."""

import numpy as np
import scipy.linalg

from .signals import phasors, with_spikes
from .trials import Scenario, Trial

TALL = 12  # Standard errors of its amplitude, for the weakest line.
SAMPLINGS = ("complete", "scattered gaps", "long gaps", "jittered stamps", "random stamps", "nightly stamps")
SPECTRA = ("white", "power law", "resonance", "low-pass", "band-pass", "stop band")
LEVELS = ("steady", "steady", "steady", "ramp", "noisy stretch")
CHANNELS = ("one", "one", "one", "alike", "unequal", "sharing noise")
LINES = ("none", "few", "many", "close pair", "harmonics")
FAULTS = ("none", "none", "offset", "drift", "spikes", "heavy tails")
MENUS = {
    "sampling": SAMPLINGS,
    "spectrum": SPECTRA,
    "level": LEVELS,
    "channels": CHANNELS,
    "lines": LINES,
    "fault": FAULTS,
}


def _times(rng, sampling, n):
    rows = np.arange(n, dtype=float)
    match sampling:
        case "scattered gaps":
            return np.cumsum(rng.geometric(rng.uniform(0.5, 0.95), n)) * 1.0
        case "long gaps":
            return rows + np.searchsorted(np.sort(rng.uniform(0, n, 2)), rows) * rng.integers(5, n // 3)
        case "jittered stamps":
            return rows + rng.uniform(0, 0.6, n)
        case "random stamps":
            return np.cumsum(rng.exponential(1, n))
        case "nightly stamps":
            return np.cumsum(rng.geometric(0.4, n)) + rng.uniform(0, 0.4, n)
    return rows


def _power(rng, spectrum, frequencies):
    centre = rng.uniform(0.1, 0.4)
    offsets = (frequencies - centre) / rng.uniform(0.03, 0.08)
    match spectrum:
        case "power law":
            return frequencies ** -rng.uniform(0.7, 2)
        case "resonance":
            return 1 / (1 + offsets**2)
        case "low-pass":
            return 1 / (1 + (frequencies / centre) ** (2 * rng.integers(1, 5)))
        case "band-pass":
            return 1 / (1 + offsets**4)
    return offsets**4 / (1 + offsets**4)


def _noise_root(rng, kinds, times):
    """Return the Cholesky factor of the noise's covariance along the rows."""
    n = len(times)
    root = np.eye(n)
    if kinds["spectrum"] != "white":
        frequencies = np.arange(1, times[-1]) / (2 * times[-1])
        power = _power(rng, kinds["spectrum"], frequencies)
        angles = 2 * np.pi * np.outer(times, frequencies)
        waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(np.sqrt(power / power.sum()), 2)
        root = np.linalg.cholesky(waves @ waves.T + 10 ** rng.uniform(-3, -1) * root)
    places = np.linspace(0, 1, n)
    is_in_stretch = np.abs(places - rng.uniform(0.2, 0.8)) < 0.12
    exponents = {"steady": 0 * places, "ramp": places, "noisy stretch": is_in_stretch}[kinds["level"]]
    return root * rng.uniform(2, 6) ** exponents[:, None]


def _mixing(rng, channels):
    count = 1 if channels == "one" else rng.integers(2, 5)
    if channels == "unequal":
        return np.diag(10 ** rng.uniform(-1, 1, count))
    return np.eye(count) + (channels == "sharing noise") * rng.uniform(0.5, 2)


def _frequencies(rng, lines, n, span):
    """Return frequencies at least three bins from each other and from the ends of the band, but for a close pair."""
    if lines == "harmonics":
        count = rng.integers(3, 6)
        return rng.uniform(4 / span, 0.47 / count) * np.arange(1, count + 1)
    count = {"none": 0, "few": rng.integers(1, 4), "many": min(n // 16, 15), "close pair": 1}[lines]
    slots = 1 + rng.choice(int(span / 8) - 2, count, replace=False)
    bins = 4 * slots + rng.random(count)
    return np.sort(np.append(bins, bins + rng.uniform(0.5, 0.9)) if lines == "close pair" else bins) / span


def _amplitude_errors(root, times, frequencies, terms):
    """Return the standard error of each amplitude in unit noise, with the frequencies and a trend fitted too."""
    centred = (times - times.mean())[:, None] / times[-1]
    angles = 2 * np.pi * np.outer(times, frequencies)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    columns = np.hstack([waves, centred * waves, centred ** np.arange(terms)])
    whitened = scipy.linalg.solve_triangular(root, columns, lower=True)
    return np.linalg.norm(np.linalg.pinv(whitened)[: waves.shape[1]], axis=1).reshape(2, -1).max(axis=0, initial=0)


def mixed_trial(rng, **fixed):
    """Return a record of 64 to 512 rows. A keyword fixes the choice from that menu."""
    kinds = {name: rng.choice(menu) for name, menu in MENUS.items()} | fixed
    n = round(2 ** rng.uniform(6, 9))
    is_real = rng.random() < 0.7
    times = _times(rng, kinds["sampling"], n)
    times -= times[0]
    root = _noise_root(rng, kinds, times)
    mixing = _mixing(rng, kinds["channels"])
    truth = _frequencies(rng, kinds["lines"], n, times[-1])
    terms = {"offset": 1, "drift": 2}.get(kinds["fault"], 0)

    shape = (2, n, len(mixing))
    shocks = rng.standard_t(5, shape) * 0.6**0.5 if kinds["fault"] == "heavy tails" else rng.standard_normal(shape)
    noise = root @ (shocks[0] + 1j * shocks[1])
    sizes = TALL * _amplitude_errors(root, times, truth, terms) * 30 ** rng.random(len(truth))
    amplitudes = sizes[:, None] * phasors(rng, (len(truth), len(mixing))) / np.sqrt(len(mixing))
    Y = (np.exp(2j * np.pi * np.outer(times, truth)) @ amplitudes + noise) @ mixing
    Y = Y.real if is_real else Y
    level = (noise @ mixing).std(axis=0)
    Y = Y + np.outer(np.vander(times / times[-1], terms) @ rng.uniform(-100, 100, terms), level)
    if kinds["fault"] == "spikes":
        Y[:, 0] += 10 * level[0] * with_spikes(rng, np.zeros(n), 0.02)

    parameters = {"detrend": terms - 1} if terms else {}
    if "stamps" in kinds["sampling"]:
        return Trial(truth, Y, times=times, parameters=parameters | {"band": (0 if is_real else -0.5, 0.5)})
    spread = np.full((round(times[-1]) + 1, Y.shape[1]), np.nan, Y.dtype)
    spread[times.astype(int)] = Y
    return Trial(truth, spread, parameters=parameters)


def unsteady_trial(rng):
    """Return one to four partials that wander and swell, and a weak steady line. A tone's truth is its mean."""
    n = round(2 ** rng.uniform(10, 13))
    places = np.linspace(-1, 1, n)
    wander, swell = (np.polynomial.legendre.legval(places, rng.standard_normal(7)) for _ in range(2))
    envelope = np.exp(0.3 * swell)
    frequency = rng.uniform(0.05, 0.08) + rng.uniform(1, 3) * wander / n
    orders = np.arange(1, rng.integers(2, 6))
    partials = np.exp(2j * np.pi * np.outer(frequency.cumsum(), orders)) @ (phasors(rng, len(orders)) / orders)
    steady = rng.uniform(0.42, 0.47)
    rest = rng.standard_normal(n) + 30 / np.sqrt(n) * np.cos(2 * np.pi * steady * np.arange(n))
    truth = np.append(orders * np.average(frequency, weights=envelope**2), steady)
    return Trial(truth, envelope * partials.real + 10 ** rng.uniform(-3, -1) * rest, tolerance=1.0)


def ring_down_trial(rng):
    """Return one or two decays of 3 to 6 nepers in a short record."""
    n = round(2 ** rng.uniform(6.5, 8.5))
    truth = np.array([rng.uniform(0.1, 0.2), rng.uniform(0.3, 0.4)])[: rng.integers(1, 3)]
    poles = 2j * np.pi * truth - rng.uniform(3, 6, len(truth)) / n
    modes = np.exp(np.outer(np.arange(n), poles)) @ phasors(rng, len(truth))
    return Trial(truth, modes.real + 0.03 * rng.standard_normal(n), tolerance=1.0)


RING_DOWNS = [Scenario("Short ring-downs", ring_down_trial, 2)]
MIXED = [Scenario("Mixed records", mixed_trial, 16)]
UNSTEADY = [Scenario("Wandering partials and a weak steady line", unsteady_trial, 2)]
