"""PlanarLines beside 2-D MUSIC and maximum likelihood. Run it with `python -m benchmarks.accuracy.planar`.

PlanarLines is told nothing. MUSIC is told the number of lines, and each scenario shows its best setting. Maximum
likelihood starts at the truth, and is told the receivers' gains and noise.
"""

import warnings
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares, linear_sum_assignment
from threadpoolctl import threadpool_limits

from toeplitz_admm import FitWarning, PlanarLines

from ..report import print_table

SIDE = 16
ELEMENTS = 8
RADIUS = 0.6  # Wavelengths, which puts neighbours 0.46 apart.
SNAPSHOTS = 100
TOLERANCE = 0.15  # Cells, each of which is one over the aperture.
SCAN_POINTS = 101  # On each axis. Each minimum of MUSIC's null spectrum is then refined.
ZOOMS = 6
WINDOWS = (6, 8, 10, 12)
NEIGHBOURS = np.indices((5, 5)).reshape(2, -1).T / 2 - 1


@dataclass(frozen=True)
class Trial:
    """Samples with a row per position, and the lines in them. A grid's rows are in C order."""

    truth: np.ndarray
    positions: np.ndarray
    Y: np.ndarray
    is_grid: bool
    gains: np.ndarray
    noise_std: np.ndarray

    def errors(self, found):
        """Return each line's error in bins, which is infinite unless the count is right."""
        if len(found) != len(self.truth):
            return np.full(len(self.truth), np.inf)
        offsets = self.truth[:, None] - found
        bins = SIDE * (offsets - np.round(offsets)) if self.is_grid else 2 * RADIUS * offsets
        distances = np.linalg.norm(bins, axis=2)
        return distances[linear_sum_assignment(distances**2)]


def waves(positions, frequencies):
    return np.exp(2j * np.pi * positions @ frequencies.T)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def grid_positions(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def on_a_grid(rng, noise_std, missing=0.0):
    """One snapshot of four lines, two of which are half a bin apart on each axis."""
    truth = rng.random(2) + np.array([[0, 0], [0.5, 0.5], [0, 5], [7, 0.5]]) / SIDE
    positions = grid_positions(SIDE)
    Y = waves(positions, truth) @ np.exp(2j * np.pi * rng.random((4, 1))) + noise_std * gaussian(rng, SIDE**2, 1)
    Y[rng.permutation(SIDE**2)[: round(missing * SIDE**2)]] = np.nan
    return Trial(truth, positions, Y, True, np.ones((SIDE**2, 1)), np.full((SIDE**2, 1), noise_std))


def on_a_circle(rng, noise_std, apart=40, elevation=40, coherent=False, gain_db=0.0, noise_db=0.0):
    """Two sources of unit power. The receivers' gains and noise levels scatter by so many dB."""
    turns = 2 * np.pi * np.arange(ELEMENTS) / ELEMENTS
    positions = RADIUS * np.c_[np.cos(turns), np.sin(turns)]
    azimuths = np.radians(360 * rng.random() + np.array([0, apart]))
    truth = np.cos(np.radians(elevation)) * np.c_[np.cos(azimuths), np.sin(azimuths)]
    signals = gaussian(rng, 2, SNAPSHOTS)
    if coherent:
        signals[1] = np.exp(2j * np.pi * rng.random()) * signals[0]
    gains = 10 ** (gain_db / 20 * rng.standard_normal((ELEMENTS, 1)))
    levels = noise_std * 10 ** (noise_db / 20 * rng.standard_normal((ELEMENTS, 1)))
    Y = gains * (waves(positions, truth) @ signals) + levels * gaussian(rng, ELEMENTS, SNAPSHOTS)
    return Trial(truth, positions, Y, False, gains, levels)


SCENARIOS = {
    "Grid, 20 dB": partial(on_a_grid, noise_std=0.1),
    "Grid, 6 dB": partial(on_a_grid, noise_std=0.5),
    "Grid, 20 dB, three quarters missing": partial(on_a_grid, noise_std=0.1, missing=0.75),
    "Circle, 10 dB, 15° apart": partial(on_a_circle, noise_std=0.316, apart=15),
    "Circle, 10 dB, on the horizon": partial(on_a_circle, noise_std=0.316, elevation=0),
    "Circle, 10 dB, coherent": partial(on_a_circle, noise_std=0.316, coherent=True),
    "Circle, 10 dB, unequal receivers": partial(on_a_circle, noise_std=0.316, gain_db=2, noise_db=3),
    "Circle, −12 dB, 120° apart": partial(on_a_circle, noise_std=4.0, apart=120),
}


def planar_lines(trial):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # A warning does not excuse a wrong answer.
        if trial.is_grid:
            return PlanarLines().fit(trial.Y.reshape(SIDE, SIDE)).frequencies_
        return PlanarLines().fit(trial.Y, positions=trial.positions).frequencies_


def within_horizon(points):
    return points / np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), 1)


def music(snapshots, positions, trial):
    """Return the deepest minima of the null spectrum."""
    count = len(trial.truth)
    signal_axes = np.linalg.eigh(snapshots @ snapshots.conj().T)[1][:, -count:]

    def nulls(points):
        return -np.linalg.norm(signal_axes.conj().T @ waves(positions, points), axis=0)

    axis = np.linspace(0, 1, SCAN_POINTS, endpoint=False) if trial.is_grid else np.linspace(-1, 1, SCAN_POINTS)
    step = axis[1] - axis[0]
    points = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    confined = np.asarray if trial.is_grid else within_horizon
    is_visible = np.linalg.norm(points - confined(points), axis=1) < step
    depths = np.where(is_visible, nulls(confined(points)), np.inf).reshape(SCAN_POINTS, SCAN_POINTS)
    is_minimum = depths == minimum_filter(depths, 3, mode="wrap" if trial.is_grid else "nearest")
    found = []
    for point in points[np.argsort(np.where(is_minimum, depths, np.inf), axis=None)[: 2 * count]]:
        for zoom in range(ZOOMS):
            near = confined(point + NEIGHBOURS * 2 * step / 2**zoom)
            point = near[nulls(near).argmin()]
        if all(np.linalg.norm(point - other) > step for other in found):
            found.append(point)
    return np.array(found[:count])


def smoothed_music(trial, window):
    """Smooth forwards and backwards over square windows, with zeros in the gaps."""
    windows = sliding_window_view(np.nan_to_num(trial.Y).reshape(SIDE, SIDE), (window, window))
    forward = windows.reshape(-1, window**2).T
    return music(np.hstack([forward, forward[::-1].conj()]), grid_positions(window), trial)


def array_music(trial, is_equalised, is_two_way):
    """Scale the elements to equal power or not, and use the circle's central symmetry or not."""
    snapshots = trial.Y / np.linalg.norm(trial.Y, axis=1, keepdims=True) if is_equalised else trial.Y
    if is_two_way:
        snapshots = np.hstack([snapshots, np.roll(snapshots, ELEMENTS // 2, axis=0).conj()])
    return music(snapshots, trial.positions, trial)


def music_settings(is_grid):
    if is_grid:
        return [partial(smoothed_music, window=window) for window in WINDOWS]
    return [partial(array_music, is_equalised=a, is_two_way=b) for a in (False, True) for b in (False, True)]


def from_the_truth(trial):
    seen = ~np.isnan(trial.Y[:, 0])
    white = (trial.Y / trial.noise_std)[seen]
    scale = (trial.gains / trial.noise_std)[seen]

    def residual(parameters):
        span = np.linalg.qr(scale * waves(trial.positions[seen], parameters.reshape(-1, 2)))[0]
        return (white - span @ (span.conj().T @ white)).view(float).ravel()

    found = least_squares(residual, trial.truth.ravel(), method="lm").x.reshape(-1, 2)
    return found if trial.is_grid else within_horizon(found)


def score(estimate, trials):
    """Return how many trials have every line within the tolerance, and the root mean square error in those."""
    errors = np.array([trial.errors(estimate(trial)) for trial in trials])
    right = errors[errors.max(axis=1) < TOLERANCE]
    return len(right), np.sqrt(np.mean(right**2)) if len(right) else np.inf


def row(name, count):
    trials = [SCENARIOS[name](np.random.default_rng([zlib.crc32(name.encode()), index])) for index in range(count)]
    settings = (score(setting, trials) for setting in music_settings(trials[0].is_grid))
    best_music = min(settings, key=lambda result: (-result[0], result[1]))
    results = (score(planar_lines, trials), best_music, score(from_the_truth, trials))
    return [name, *(f"{right} ({error:.3f})" if right else "0" for right, error in results)]


def main(trials=12):
    with threadpool_limits(1):
        print_table(
            f"Lines in a plane: right of {trials}, and the error of those in bins",
            ["Scenario", "PlanarLines", "2-D MUSIC, told K", "Maximum likelihood from the truth"],
            (row(name, trials) for name in SCENARIOS),
        )


if __name__ == "__main__":
    main()
