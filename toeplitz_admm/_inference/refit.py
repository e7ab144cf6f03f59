"""Least-squares lines after whitening, which under Gaussian noise are the maximum likelihood ones."""

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._kernels.neighbours import least
from .._kernels.refit import refit
from .._kernels.whitening import whiten_adjoint
from .._model.lazy import lazy_property
from .._model.noise import WHITE
from .._model.observations import frobenius, rounding_level
from .model import Model

# A refit stops when a step would remove less than this energy, in noise variances.
HELD = np.inf
ROUGH = 0.1  # Small beside any threshold of detection, so enough to compare two sets of lines.
EXACT = 1e-5  # A move of under a hundredth of a standard error.
NEARLY_EXACT = 1e-12  # Of the energy. The refit's normal equations can leave this much of noiseless close lines.
_MOST_STEPS = 40
_FEWEST_STEPS = 5  # In one call. Each call starts undamped, and needs so many to reach a strong damping.
_WORK_PER_CALL = 1e9  # The compiled loop returns after about this many multiplications, for max_time and Ctrl-C.
_WORK_PER_ENTRY = 60  # A pass over the data is bound by memory. It costs as much as this many multiplications.
_WORK_PER_TAP = 25
_OF_ROUNDING = 0.05  # No step is tried on a residual this far within what rounding can leave.
_WORK_PER_FIT = 1e6  # What the Python around one refit costs.
_COSTLY_WORK = 5e8  # In a step: about a twentieth of a second.
_COSTLY_ENTRIES = 50_000  # The scans and the noise model that go with a refit then take as long.


class LineFit:
    """The best amplitudes and trend for some lines, which first move to the nearest optimum unless `HELD`.

    `removed` is the energy that each line removes, with the other lines' parameters held, and `sizes` the norm of its
    amplitudes. They and the kernel's arrays are of the noise model's independent channels.
    """

    def __init__(self, model: Model, lines: ndarray, tolerance: float = ROUGH) -> None:
        self.model = model
        self.observations = observations = model.observations
        self.family = family = observations.family
        self.tolerance = tolerance
        lines = np.array(lines, float, order="C")
        self.held = held = _held_parameters(model, lines)
        self.work_per_step = work = _work_per_step(model, len(lines))
        self.freedom = model.freedom(len(lines))
        # The spread of what noise removes, and so the margin of any comparison, grows with the root of the channels.
        is_rough = tolerance == ROUGH
        tolerance *= math.sqrt(observations.n_channels) if is_rough else 1.0
        negligible = tolerance * model.parts / max(self.freedom, 1)
        floor = (observations.norm * rounding_level(observations.n) * _OF_ROUNDING) ** 2
        most_steps = _FEWEST_STEPS if is_rough and self.puts_off_detail else _MOST_STEPS
        steps_per_call = min(max(int(_WORK_PER_CALL / work), _FEWEST_STEPS), most_steps)
        if model.effort.deadline < math.inf:
            steps_per_call = min(steps_per_call, 1 + int(model.effort.work_in_time / work))
        for _ in range(0, most_steps, steps_per_call):
            result = refit(model.data, lines, held, model.limits, steps_per_call, negligible, floor)
            steps = result[-1]
            is_done = steps < steps_per_call or np.array_equal(lines, result[0])
            lines = result[0]
            model.effort.work += _WORK_PER_FIT + work * (steps + 1)
            if is_done or model.effort.is_spent:
                break
        self.lines, self.swept, self.coefficients, self.padded_residual, self.white = result[:5]
        self.energy, self.removed, self.sizes, self.information = result[5:9]
        self.n_pinned = int(np.count_nonzero(self.pinned)) if family.is_real else 0
        if self.n_pinned:
            self.freedom = model.freedom(len(lines), self.n_pinned)
        self.variance = self.energy * model.parts / max(self.freedom, 1)  # Unbiased, of the whitened noise.

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_costly(self) -> bool:
        """Whether a refit is too slow to repeat for one faint line. The noise is then well measured anyway."""
        return self.work_per_step > _COSTLY_WORK or self.observations.values.size > _COSTLY_ENTRIES

    @property
    def puts_off_detail(self) -> bool:
        """Whether to move and merge lines only later. In colour, the slow ones creep, and the noise may absorb them."""
        return self.is_costly and self.model.noise.colour is not None

    @lazy_property
    def pinned(self) -> ndarray:
        """Marks the lines that are a single real atom."""
        return self.family.is_pinned(self.lines)

    @lazy_property
    def amplitudes(self) -> ndarray:
        """Complex amplitudes at the origin, with a column per compressed channel."""
        return self.model.recoloured(self.coefficients.view(complex)[:, self.model.trend_terms :]).T

    @property
    def trend_coefficients(self) -> ndarray:
        """The trend's coefficients, with a column per compressed channel."""
        return self._cast(self.model.recoloured(self.coefficients.view(complex)[:, : self.model.trend_terms]).T)

    @lazy_property
    def residual(self) -> ndarray:
        """What the model leaves of the observations' values, with a column per compressed channel."""
        rows = self.model.recoloured(self.padded_residual[:, : self.observations.n])
        return self._cast(rows.T) * self.observations.row_scale

    @property
    def weighted(self) -> ndarray:
        """The padded residual times the noise's inverse covariance along the rows."""
        if self.model.noise is WHITE and self.observations.root_precision is None:
            return self.white
        return whiten_adjoint(self.model.whitening.whitener, self.white)

    @property
    def plain_variance(self) -> float:
        """The power per sample of the residual itself, whatever its colour."""
        if self.model.noise is WHITE:
            return self.variance
        return frobenius(self.residual) ** 2 * self.model.parts / max(self.freedom, 1)

    @lazy_property
    def rounding_energy(self) -> float:
        """The residual energy that floating-point rounding alone can leave."""
        return self.observations.rounding_misfit(math.hypot(*self.sizes.tolist())) ** 2

    @lazy_property
    def separations(self) -> ndarray:
        """The distance in bins between each two lines, and infinity from a line to itself."""
        lines = self.family.folded(self.lines) if self.family.is_real else self.lines
        separations = self.family.distances(lines, lines)
        separations.flat[:: len(lines) + 1] = np.inf
        return separations

    @lazy_property
    def closest(self) -> float:
        """The least of those distances."""
        return least(self.separations) if len(self.lines) > 1 else np.inf

    def signal(self, chosen: ndarray | slice = slice(None)) -> ndarray:
        """Return the sum of the chosen lines at every row, gaps included."""
        return self._cast(self.family.superpose(self.lines[chosen], self.amplitudes[chosen]))

    def isolating(self, chosen: ndarray) -> Model:
        """Return the model of the data less all but the chosen lines, with none of them known."""
        model = self.model
        kept = self.signal(chosen) + model.trend @ self.trend_coefficients
        observations = replace(self.observations, values=self.residual + self.observations.row_scale * kept)
        return replace(model, observations=observations, prior=model.prior.levels_only(), tones=())

    def _cast(self, values: ndarray) -> ndarray:
        return values.real if self.family.is_real else values


def known_fit(model: Model) -> LineFit:
    """Return the fit of the trend and the known lines alone."""
    return LineFit(model, model.prior.known.reshape(-1, model.family.dimension))


def _held_parameters(model: Model, lines: ndarray) -> ndarray:
    family = model.family
    held = family.is_pinned(lines)[:, None] & family.oscillates if family.is_real else np.zeros(lines.shape, bool)
    if known := len(model.prior.known):
        held[:known] = True
    return held


def _work_per_step(model: Model, count: int) -> float:
    """Estimate the multiplications in one step: the Gram matrices, their sweeps, and the passes over the data."""
    whitener = model.data.whitener
    values = model.data.values
    columns = 2 * count * (1 + model.family.dimension)
    taps = whitener.taps.shape[1] + whitener.slow.shape[1] - 2
    gram = (2 * len(whitener.skipped) or len(whitener.rows)) * columns * (columns / 4 + 4 * taps)
    return (
        gram + len(whitener.scale) * columns**3 + values.size * (4 * count + _WORK_PER_ENTRY * 2 + _WORK_PER_TAP * taps)
    )
