"""The solvers by name. Each takes an instance, does its untimed preparation, and returns a function to run."""

from functools import partial
from importlib import import_module

from toeplitz_admm.baselines import esprit

from ..certified import certified_solve
from ..measure import timed
from .answer import Answer


def _library(instance, method):
    def run():
        seconds, solution = timed(certified_solve, instance, method)
        return Answer(seconds, solution.objective, str(solution.status))

    return run


def _esprit(instance):
    return lambda: Answer(timed(esprit, instance.Y, instance.n_lines)[0], None, "no certificate")


def _rival(module, instance, **options):
    """Import on use, so that each process loads only the solver that it measures."""
    return import_module(f".{module}", __package__).prepare(instance, **options)


SOLVERS = {
    "auto": partial(_library, method="auto"),
    "admm": partial(_library, method="admm"),
    "QICS": partial(_rival, "whitened_sdp"),
    "SCS": partial(_rival, "plain_sdp", solver="SCS"),
    "Clarabel": partial(_rival, "plain_sdp", solver="CLARABEL"),
    "textbook ADMM": partial(_rival, "textbook"),
    "ESPRIT told K": _esprit,
}
OURS = ("auto", "admm")
ESPRIT = "ESPRIT told K"
