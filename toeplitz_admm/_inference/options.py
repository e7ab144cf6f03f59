"""What a fit is given: the samples, and validated options. None stands for an automatic choice."""

from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from .._model.families import Family
from .._model.families.base import Region
from .._solver.settings import Settings


@dataclass(frozen=True)
class Sampled:
    """An N x L array with NaN in its gaps, in the caller's scale, and where its rows lie.

    If `n_snapshots` is set, the array is a factor of the covariance of that many.
    """

    data: ndarray
    family: Family
    sigma: ndarray | None = None
    n_snapshots: int | None = None
    may_scatter: bool = True  # Whether the samples may scatter beyond `sigma`, which is not so if it was fitted.
    wider: Family | None = None  # The same atoms over a wider band, where lines that leak into the family's may lie.
    groups: ndarray | None = None  # Each row's group, counted from zero. Each has its own offset and noise level.


@dataclass(frozen=True)
class Options:
    """Levels are in the caller's scale, and `known` lines in their family's units."""

    settings: Settings
    eps: float | None = None
    noise_std: float | None = None
    eta: float | None = None
    tau: float | None = None
    weight: tuple[ndarray, ndarray] | None = None  # The ascending eigenpairs of the caller's W.
    smoothing: int | bool | None = None
    n_lines: int | None = None
    refine: bool = True
    trend_terms: int = 0  # The offsets of any groups after the first are the last of them.
    may_be_coloured: bool = True
    reject_outliers: bool = True
    least_step: float = 0.0  # The data is taken to be rounded at least this coarsely.
    known: ndarray = field(default_factory=lambda: np.empty((0, 1)))
    band: Region | None = None  # Lines outside it are fitted, so that they do not leak in, but not reported.
    family: Family | None = None

    def is_reported(self, lines: ndarray) -> ndarray:
        """Mark the lines that lie in the band, or are known."""
        if self.band is None or self.family is None:
            return np.ones(len(lines), bool)
        known = self.known.reshape(-1, self.family.dimension)
        return self.family.lie_in(lines, self.band) | (self.family.distances(lines, known) == 0).any(axis=1)

    def reported(self, lines: ndarray) -> ndarray:
        """Return those lines."""
        return lines if self.band is None else lines[self.is_reported(lines)]

    @property
    def states_form(self) -> bool:
        """Whether eta or tau fixes the fidelity."""
        return self.eta is not None or self.tau is not None

    @property
    def states_weight(self) -> bool:
        """Whether the weight is known without looking at the data."""
        return self.weight is not None or self.eps == np.inf

    @property
    def states_problem(self) -> bool:
        """Whether the caller means one convex problem, and not a path of them."""
        return self.states_form or self.noise_std == 0 or not (self.eps is self.weight is self.smoothing is None)

    @property
    def is_literal(self) -> bool:
        """Whether the caller wants one convex problem or its bare atoms, so that the rows and band stay as given."""
        return self.states_problem or not self.refine

    @property
    def restricts_lines(self) -> bool:
        """Whether a stated weight, eta or tau says which lines to leave out, so that none may be added."""
        return self.weight is not None or self.states_form

    @property
    def screens_outliers(self) -> bool:
        """Whether samples may be set aside. A stated fidelity is a statement about all of them."""
        return self.reject_outliers and not self.states_form and self.noise_std != 0

    @property
    def needs_search(self) -> bool:
        """Whether the convex problem depends on a first fit of the lines."""
        shapes_weight = not self.states_weight and (self.smoothing is not False or self.eps is None)
        return shapes_weight or (self.noise_std != 0 and not self.states_form) or self.trend_terms > 0
