"""The bumps from which a noise spectrum is built, and the effect of each on the periodogram."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._kernels.prediction import GAUSSIAN, LORENTZIAN, MATERN
from ..._model.families import Family
from ..._model.mesh import once_per_family
from ..._model.noise import CENTRE, WIDTH, Colour
from .periodogram import MOST_SLICES, slices_of

# Widths in bins. Away from zero a narrower bump could pass for a line. At zero it is correlated across the record.
_NARROWEST = 0.95
_NARROWEST_MATERN = 2.2  # Its steep sides are more like a line's.
_NARROWEST_AT_ZERO = 0.1
_NARROWEST_GAUSSIAN = (2.0, 1 / 32)  # In bins, and of the Nyquist frequency: a few rows cannot follow a steeper edge.
_RESIZING = 4.1  # A bump's width changes by up to two octaves in one move.
_FURTHEST = 2.1  # Of its new widths, by which its centre may move. It moves by no more than its old width either.
_CENTRES_PER_WIDTH = 2  # With one, the height of a resonance between two centres is wrong by a third.


class Choices(NamedTuple):
    """Every bump that may be used, after white noise in row zero: its spectrum, and the nats that name it."""

    bumps: ndarray
    shapes: ndarray
    squares: ndarray  # Of the shapes.
    nats: ndarray

    def near(self, index: int, taken: ndarray) -> ndarray:
        """Return the choices that one could move to, itself among them."""
        centres, widths = self.bumps[:, CENTRE], self.bumps[:, WIDTH]
        is_near = (widths >= widths[index] / _RESIZING) & (widths <= _RESIZING * widths[index])
        is_near &= np.abs(centres - centres[index]) <= np.minimum(widths[index], _FURTHEST * widths)
        is_near[taken] = False
        return np.flatnonzero(is_near)


def bare_colour(family: Family) -> Colour:
    """Return white noise on a family's rows."""
    return Colour(1.0, np.empty((0, 4)), family.noise_step, family.is_real, family.is_periodic)


@once_per_family
def choices_of(family: Family) -> Choices:
    """List widths an octave apart, each at centres across the band."""
    nyquist = 0.5 / family.noise_step
    span = family.spans[0]
    groups = []
    for width in nyquist / 2.0 ** np.arange(2, math.log2(nyquist * span / _NARROWEST_AT_ZERO)):
        steps = round(_CENTRES_PER_WIDTH * nyquist / width)
        centres = nyquist / steps * np.arange(0 if family.is_real else 1 - steps, steps + 1)
        is_resolved = width * span >= _NARROWEST and width * MOST_SLICES >= nyquist
        is_gentle = width * span >= _NARROWEST_GAUSSIAN[0] and width >= _NARROWEST_GAUSSIAN[1] * nyquist
        groups.append((centres if is_resolved else np.zeros(1), width, LORENTZIAN))
        if width * span >= _NARROWEST_MATERN and width < nyquist / 4:
            groups.append((centres if is_resolved and width * MOST_SLICES > nyquist else np.zeros(1), width, MATERN))
        if is_gentle:
            groups.append((centres, width, GAUSSIAN))
    bumps = np.vstack([np.column_stack(np.broadcast_arrays(*group[:2], 1.0, group[2])) for group in groups])
    shapes = bare_colour(family).shapes(bumps, slices_of(family).frequencies)
    # Noise is most often loudest at zero, so a bump there needs only its width named.
    places = np.concatenate([np.where(group[0] == 0, 1, len(group[0])) for group in groups])
    nats = np.append(0.0, np.log(len(groups) * places))
    shapes = np.vstack([np.ones(shapes.shape[1]), shapes])
    return Choices(np.vstack([np.full(4, -1.0), bumps]), shapes, np.square(shapes), nats)


class Design(NamedTuple):
    """Each choice's effect on each slice: its shape times `scale`, plus `left @ right`. It is too large to form.

    Any columns of `right` beyond the slices are further measurements, on which the shapes have no effect.
    """

    choices: Choices
    scale: ndarray
    left: ndarray
    right: ndarray

    def rows(self, chosen: ndarray) -> ndarray:
        """Return the effects of some choices."""
        rows = self.left[chosen] @ self.right
        rows[:, : len(self.scale)] += self.choices.shapes[chosen] * self.scale
        return rows

    def products(self, vectors: ndarray, weights: ndarray) -> tuple[ndarray, ndarray]:
        """Return every choice's product with each row of `vectors`, and its own weighted sum of squares."""
        slices = len(self.scale)
        weighted = self.right * weights
        of_shapes = self.choices.shapes @ (np.vstack([vectors, weighted])[:, :slices] * self.scale).T
        products = of_shapes[:, : len(vectors)] + self.left @ (self.right @ vectors.T)
        crossed = 2 * of_shapes[:, len(vectors) :] + self.left @ (self.right @ weighted.T)
        squares = self.choices.squares @ (weights[:slices] * self.scale**2) + (self.left * crossed).sum(axis=1)
        return products, squares
