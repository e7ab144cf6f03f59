"""The parts of an ADMM solve, each on the state that a real solve hands it."""

import numpy as np
from numba.core.runtime import _nrt_python, rtsys

from benchmarks import problems
from toeplitz_admm._estimators.solve import stated_weight
from toeplitz_admm._kernels.iteration import TRACKING_ACCURACY, unpack
from toeplitz_admm._kernels.psd import project_psd
from toeplitz_admm._kernels.toeplitz import average_toeplitz, new_frame
from toeplitz_admm._kernels.tracking import FULL_DECOMPOSITIONS
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._model.problem import Problem
from toeplitz_admm._solver.admm import Admm
from toeplitz_admm._solver.admm_loop import AdmmLoop
from toeplitz_admm._solver.driver import solve_problem
from toeplitz_admm._solver.dual_bound import check_dual
from toeplitz_admm._solver.progress import Progress
from toeplitz_admm._solver.settings import DEFAULT_TOL, Settings
from toeplitz_admm._solver.whitened_data import whitened_data
from toeplitz_admm._threads import single_threaded_blas

from .sampling import Sampled

_SETTLING_ITERATIONS = 10  # The rank has settled by then, and convergence is still some way off.


class _OnProblem(Sampled):
    params = [20, 64, 128, 512]
    param_names = ["N"]

    def setup(self, n):
        single_threaded_blas.__enter__()  # As inside a fit.
        samples = prepare_observations(problems.exact(n).Y)
        self.problem = Problem(samples, stated_weight(samples, problems.EPS, None))

    def teardown(self, n):
        single_threaded_blas.__exit__()


class _InSteadyState(_OnProblem):
    def setup(self, n):
        super().setup(n)
        self.admm = Admm(self.problem)
        self.admm.run(_SETTLING_ITERATIONS, target=0.0)
        self.matrix, self.positive = self.admm.iterate.matrix, self.admm.iterate.positive
        unpack(self.admm.iterate.state, self.matrix)


class Projection(_InSteadyState):
    def time_tracked(self, n):
        tracker = self.admm.tracker
        before = tracker.counts[FULL_DECOMPOSITIONS]
        project_psd(self.matrix, self.positive, tracker, TRACKING_ACCURACY * self.admm.iterate.length[0])
        assert tracker.counts[FULL_DECOMPOSITIONS] == before, "Tracking fell back to a full decomposition."

    def time_full(self, n):
        project_psd(self.matrix, self.positive, self.admm.tracker, 0.0)

    def time_dense_eigh(self, n):
        np.linalg.eigh(self.matrix)


class Averaging(_InSteadyState):
    def time_average(self, n):
        average_toeplitz(self.matrix, self.admm.frame, 0.0)


class Decomposition(_InSteadyState):
    def time_lines_from_t(self, n):
        self.admm.guess(DEFAULT_TOL, refits=False)


class Iteration(_InSteadyState):
    def time_one(self, n):
        self.admm.run(1, target=0.0)

    def time_ten(self, n):
        """Spread the cost of the call from Python, as a solve does."""
        self.admm.run(10, target=0.0)

    def track_allocations(self, n):
        # Passing arrays into compiled code allocates too, equally for a run of any length.
        return (self._allocations(11) - self._allocations(1)) / 10

    track_allocations.unit = "allocations per iteration"

    def _allocations(self, iterations):
        _nrt_python.memsys_enable_stats()
        before = rtsys.get_allocation_stats().alloc
        self.admm.run(iterations, target=0.0)
        return rtsys.get_allocation_stats().alloc - before


class HardCases(Sampled):
    params = list(problems.HARD_FOR_ADMM)
    param_names = ["case"]

    def setup(self, case):
        single_threaded_blas.__enter__()
        instance = problems.HARD_FOR_ADMM[case]()
        samples = prepare_observations(instance.Y)
        weight = stated_weight(samples, instance.eps, None)
        self.problem = Problem.from_caller_units(samples, weight, instance.eta, instance.tau)
        self.admm = Admm(self.problem)
        # At this tolerance the rank and rho have settled, and convergence is still some way off.
        progress = Progress(self.problem, Settings(tol=1e-3))
        AdmmLoop(self.admm, progress).run_until(progress.settings.max_iter)
        self.iterations = progress.iterations

    def teardown(self, case):
        single_threaded_blas.__exit__()

    def time_ten_iterations(self, case):
        self.admm.run(10, target=0.0)

    def time_whitening_the_data(self, case):
        whitened_data(self.problem, self.admm.frame).at_step_size(1.0)

    def track_decompositions(self, case):
        return self.admm.tracker.counts[FULL_DECOMPOSITIONS] / self.iterations

    track_decompositions.unit = "full decompositions per iteration"


class Whitening(_OnProblem):
    def time_frame(self, n):
        new_frame(self.problem.weight.form, n, self.problem.weight.accuracy)


class SetUp(_OnProblem):
    def setup(self, n):
        super().setup(n)
        self.guess = solve_problem(self.problem, Settings()).start.guess(self.problem)

    def time_cold(self, n):
        Admm(self.problem)

    def time_warm(self, n):
        Admm(self.problem, self.guess)


class DualCheck(_OnProblem):
    def setup(self, n):
        super().setup(n)
        self.dual = solve_problem(self.problem, Settings()).candidate.dual

    def time_check(self, n):
        assert check_dual(self.problem.weight, self.dual, DEFAULT_TOL).bound < 1 + DEFAULT_TOL
