"""The noise's level along the record: a steady rise or fall, and stretches that are louder or quieter."""

import math

import numpy as np
from numpy import ndarray

from ..score import DECISIVE, Scored

_MOST_BLOCKS = 96
_FEWEST_ROWS = 8  # In a block. A shorter stretch of large values is a matter of outliers.
_MOST_STRETCHES = 8
_QUIETEST = 1e-4  # Of the median block's power, so that a stretch of zeros does not count as exact.
_NEWTON_STEPS = 5


def improved_level(state: Scored) -> tuple[ndarray | None, float, float]:
    """Return a better level for each row, its price, and about the nats that it saves."""
    fit = state.fit
    noise = fit.model.noise
    observations = fit.observations
    seen = np.flatnonzero(observations.mask.any(axis=1))
    n_blocks = min(len(seen) // _FEWEST_ROWS, _MOST_BLOCKS)
    starts = seen[np.arange(n_blocks) * len(seen) // n_blocks]
    rows = np.add.reduceat(observations.mask.mean(axis=1), starts)
    whitened = np.square(fit.white.view(float)).sum(axis=0).reshape(-1, 2).sum(axis=1)[: observations.n]
    power = np.add.reduceat(whitened if noise.level is None else whitened * noise.level**2, starts) / rows
    power = np.maximum(power, _QUIETEST * np.sort(power)[n_blocks // 2] + 1e-300)
    counts = rows * state.channels * fit.model.parts / 2
    times = fit.family.positions[:, 0] / fit.family.spans[0]
    middles = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))

    slope, stretches, price = _described(power, counts, middles)
    before = math.log(whitened.sum() / rows.sum())
    if noise.level is not None:
        before += 2 * np.log(noise.level[seen]).mean() + noise.prices.level / counts.sum()
    logs = stretches + slope * middles
    if price and noise.colour is not None:
        gradual = _at_rows(stretches, starts, len(times), is_gradual=True)
        logs = np.add.reduceat(gradual, starts) / np.diff(starts, append=len(times)) + slope * middles
    after = math.log(counts @ (power / np.exp(logs)) / counts.sum()) + (counts @ logs + price) / counts.sum()
    level = None
    if price:
        offsets = _at_rows(stretches, starts, len(times), is_gradual=noise.colour is not None)
        level = np.exp((offsets + slope * times) / 2)
        level /= math.sqrt(np.mean(level[seen] ** 2))
    return level, price, (before - after) * counts.sum()


def _at_rows(offsets: ndarray, starts: ndarray, n: int, is_gradual: bool) -> ndarray:
    """Spread the blocks' offsets over their rows. A gradual change is made within the quieter block.

    Correlated noise would jump with a sudden change of level, and lines would then be fitted to cancel the jump.
    """
    rows = np.arange(n)
    if not is_gradual:
        return offsets[np.maximum(np.searchsorted(starts, rows, "right") - 1, 0)]
    at_edges = np.maximum(np.append(offsets[0], offsets), np.append(offsets, offsets[-1]))
    return np.interp(rows, np.append(starts, n), at_edges)


def _described(power: ndarray, counts: ndarray, times: ndarray) -> tuple[float, ndarray, float]:
    """Return the slope of the log power, each block's further offset, and their price. Parts are added greedily."""
    centred = times - counts @ times / counts.sum()
    slope = price = 0.0
    stretches = np.zeros(len(power))
    for _ in range(_MOST_STRETCHES):
        left = power / np.exp(stretches + slope * centred)
        left *= counts.sum() / (counts @ left)
        if -counts @ np.log(left) < DECISIVE:  # Even a level for every block would not pay for one part.
            break
        change, of_ramp = _best_ramp(left, counts, centred)
        offsets, of_stretch = _best_stretch(left, counts)
        ramp_price = 0.0 if slope else DECISIVE
        stretch_price = DECISIVE + 2 * math.log(len(power))
        if max(of_ramp - ramp_price, of_stretch - stretch_price) < 1:
            break
        if of_ramp - ramp_price > of_stretch - stretch_price:
            slope += change
            price += ramp_price
        else:
            stretches += offsets
            price += stretch_price
    return slope, stretches, price


def _best_ramp(power: ndarray, counts: ndarray, times: ndarray) -> tuple[float, float]:
    """Return the most likely slope of the log power, and the nats that it saves. The mean power is one."""
    slope = 0.0
    shares = counts * power
    for _ in range(_NEWTON_STEPS):
        mean = shares @ times / shares.sum()
        step = mean / max(shares @ (times - mean) ** 2 / shares.sum(), counts @ times**2 / counts.sum())
        slope += step
        shares = counts * power * np.exp(-slope * times)
        if abs(step) < 0.5:
            break
    return slope, -counts.sum() * math.log(shares.sum() / counts.sum())


def _best_stretch(power: ndarray, counts: ndarray) -> tuple[ndarray, float]:
    """Return the log power that one run of blocks should gain, and the nats that this saves."""
    first, last = np.triu_indices(len(power), 1)  # A run to the very end is the same as one from the start.
    sizes = np.append(0, counts.cumsum())
    energies = np.append(0, (counts * power).cumsum())
    size = sizes[last] - sizes[first]
    energy = energies[last] - energies[first]
    inside = np.log(np.maximum(energy / size, 1e-16))
    outside = np.log(np.maximum((energies[-1] - energy) / (sizes[-1] - size), 1e-16))
    gains = -size * inside - (sizes[-1] - size) * outside
    best = int(gains.argmax())
    offsets = np.zeros(len(power))
    offsets[first[best] : last[best]] = inside[best] - outside[best]
    return offsets, float(gains[best])
