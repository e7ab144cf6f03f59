"""Poses the convex problem that the parameters and the data call for, and solves it."""

from dataclasses import dataclass

import numpy as np

from .._lines.likelihood import Model
from .._lines.noise import NoisePrior
from .._lines.pilot import run_pilot
from .._problem.problem import Problem
from .._problem.weight import sample_covariance
from .._solve import stated_weight
from .._solver.driver import solve_problem
from .._solver.outcome import Outcome
from .._solver.warm_start import WarmStart
from .choices import choose_covariance, noisy_root_eps, noisy_tau, usable_noise_std
from .continuation import descend_eps
from .parameters import Parameters


@dataclass(frozen=True)
class ConvexFit:
    """A solve, with the eps and the noise level behind it in the caller's units. None marks one not used."""

    outcome: Outcome
    eps: float | None
    noise_std: float | None


def solve_convex(model: Model, given: Parameters, prior: NoisePrior, start: WarmStart | None) -> ConvexFit:
    """Fill in whatever is automatic, running the pilot fit only if something needs it."""
    samples, scale = model.samples, model.samples.scale
    weight = (
        stated_weight(samples, given.eps, given.weight) if given.weight is not None or given.eps == np.inf else None
    )
    from_data = weight is None and (given.smoothing is not False or given.eps is None)
    pilot = run_pilot(model, prior) if from_data or (given.noise_std is None and not given.states_form) else None
    exact = pilot.frequencies if pilot and pilot.noise_std == 0 else None
    noise_std = given.noise_std / scale if given.noise_std is not None else pilot.noise_std if pilot else None
    working_noise = usable_noise_std(samples, noise_std or 0.0)
    reported_noise = given.noise_std if given.noise_std is not None or noise_std is None else noise_std * scale
    settings, eps = given.settings.started(), given.eps if given.weight is None else None

    if weight is None:
        smooths = pilot is not None and given.smoothing is not False
        covariance = (
            choose_covariance(samples, pilot, given.smoothing) if pilot and smooths else sample_covariance(samples)
        )
        if eps is None and noise_std == 0 and not (given.eta or given.tau):
            root_eps, outcome = descend_eps(samples, covariance, settings, start, exact)
            return ConvexFit(outcome, root_eps * scale * root_eps * scale, 0.0)
        if eps is None:
            root_eps = (
                noisy_root_eps(samples, covariance, working_noise) if noise_std else covariance.deviations[-1] / 30
            )
            eps = root_eps * scale * root_eps * scale
        else:
            root_eps = eps**0.5 / scale
        weight = covariance.weight(root_eps)

    if given.states_form:
        problem = Problem.from_caller_units(samples, weight, given.eta, given.tau)
    else:
        problem = Problem(samples, weight, tau=noisy_tau(samples, weight, working_noise, pilot) if noise_std else 0.0)
    hint = exact if problem.is_exact or pilot is None else pilot.frequencies
    return ConvexFit(solve_problem(problem, settings, start, hint), eps, reported_noise)
