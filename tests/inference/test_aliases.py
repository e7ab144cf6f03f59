"""A line that starts on the wrong peak of the sampling."""

import numpy as np
from numpy.testing import assert_allclose
from signals import real_tones

from toeplitz_admm._inference.model import Model
from toeplitz_admm._inference.moves.aliases import swap_alias
from toeplitz_admm._inference.refit import LineFit
from toeplitz_admm._inference.score import Scored
from toeplitz_admm._inference.search import descend
from toeplitz_admm._model.families import StampFamily
from toeplitz_admm._model.observations import prepare_observations


def test_a_line_moves_from_its_daily_alias_to_its_own_peak(rng):
    nights = np.sort(rng.choice(100, 60, replace=False)) + rng.uniform(0, 0.1, 60)
    times = nights - nights[0]
    y = real_tones(rng, [0.3], [1], times) + 0.05 * rng.standard_normal(60)
    model = Model(prepare_observations(y[:, None], StampFamily(times, (0, 2), True)))
    start = Scored(LineFit(model, np.array([[1.3]])))
    assert_allclose(start.fit.lines, 1.3, atol=0.002)
    assert_allclose(descend(start, [swap_alias]).fit.lines, 0.3, atol=0.002)
