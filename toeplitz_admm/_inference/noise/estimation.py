"""Fitting the noise and the lines in turn."""

from dataclasses import replace
from typing import Any

from ..._model.noise import WHITE, Noise
from ..refit import HELD, NEARLY_EXACT, ROUGH, LineFit
from ..score import Scored, saving, trusts_stated_noise
from .channels import improved_channels
from .colour import improved_colour
from .level import improved_level

_FEWEST_ROWS = 32  # Fewer cannot tell a noise spectrum from lines.
_MANY_SNAPSHOTS = 2  # For each row. The rows are then an array, across which colour is sources or unequal sensors.
_MOST_ROUNDS = 10
_WORTH_A_ROUND = 1.5  # Nats.
_WORTH_PER_ROW = 5e-3  # Nats. A smaller change of a fitted noise model moves its level by under a tenth.


def may_model_noise(state: Scored) -> bool:
    """Whether the noise may be other than white, and the record is long enough to show it."""
    fit = state.fit
    observations = fit.observations
    is_array = observations.n_channels >= _MANY_SNAPSHOTS * observations.per_channel
    if observations.per_channel < _FEWEST_ROWS or is_array or not fit.model.prior.may_be_coloured:
        return False
    unresolved = 0.0 if fit.model.trend_terms else NEARLY_EXACT * observations.norm**2
    has_noise = fit.energy > unresolved and not state.is_exact
    return has_noise and fit.family.is_time_series and not trusts_stated_noise(fit)


def improved_noise(state: Scored, least_saving: float = _WORTH_A_ROUND) -> Noise | None:
    """Return a noise model that suits the residual better, if there is one."""
    if not may_model_noise(state):
        return None
    noise = state.fit.model.noise
    # A mode makes the start of a record loud, which must not pass for noise.
    level = (None, 0.0, 0.0) if state.fit.family.decays else improved_level(state)
    found = {"colour": improved_colour(state), "level": level, "channels": improved_channels(state)}
    # Colour that is still in the residual makes its level and its channels look uneven, so it goes first.
    least = max(least_saving, found["colour"][2])
    parts: dict[str, Any] = {name: part for name, (part, _, saved) in found.items() if saved >= least}
    if not parts:
        return None
    prices = noise.prices._replace(**{name: found[name][1] for name in parts})
    improved = replace(noise, prices=prices, cache=dict(noise.cache), **parts)
    return WHITE if improved.is_white else improved


def with_noise_refitted(state: Scored) -> Scored:
    """Return the best state on the way to a noise model and lines that suit each other."""
    best = state
    # A few bins matter when they decide a line, however long the record is.
    is_decisive = not state.fit.model.tones or state.fit.model.noise is WHITE
    least = max(_WORTH_A_ROUND, 0 if is_decisive else _WORTH_PER_ROW * state.fit.observations.per_channel)
    for _ in range(_MOST_ROUNDS):
        model = state.fit.model
        if model.effort.is_spent or (noise := improved_noise(state, least)) is None:
            break
        last = state
        state = Scored(LineFit(replace(model, noise=noise), state.fit.lines, HELD if state.fit.is_costly else ROUGH))
        if saving(best, state) > 0:
            best = state
        elif last is not best:  # One step may overshoot, but two in a row lead nowhere.
            break
    return best
