"""The estimator inside other people's programs: stored, cloned, run concurrently and interrupted."""

import copy
import io
import json
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from numba.extending import is_jitted
from threadpoolctl import threadpool_info, threadpool_limits

import toeplitz_admm
from toeplitz_admm import DampedLines, PlanarLines, ToeplitzADMM, _threads, eps_path, solve
from toeplitz_admm._estimators import toeplitz
from toeplitz_admm.simulate import simulate_lines

PATIENCE = 300  # Seconds. It only ends a hang, and allows for a cold compile.
FREQUENCIES = [0.2, 0.23]
START_METHODS = [method for method in ("fork", "spawn") if method in multiprocessing.get_all_start_methods()]
needs_fork = pytest.mark.skipif("fork" not in START_METHODS, reason="needs fork")


def record(seed=0, n_samples=24, n_channels=3, noise_std=0.01, **options):
    return simulate_lines(FREQUENCIES, n_samples, n_channels, noise_std=noise_std, rng=seed, **options)


def results(fit):
    solution = fit.solution_
    return [fit.frequencies_, fit.amplitudes_, fit.frequency_std_, fit.residual_, solution.dual, solution.gap]


def fit_seed(seed):
    """Alternate between the two solvers, so that concurrent fits share every kernel."""
    return results(ToeplitzADMM(method="admm" if seed % 2 else "auto").fit(record(seed)))


def python_command(code):
    return [sys.executable, "-c", textwrap.dedent(code)]


# Pickles and copies

FITS = {
    "complex": lambda: ToeplitzADMM(sample_rate=8, centered=True).fit(record()),
    "real with gaps and a trend": lambda: ToeplitzADMM(detrend=1).fit(record(0, 60, 1, real=True, missing_rows=5)),
    "exact and resumable": lambda: ToeplitzADMM(1e-3, method="admm", warm_start=True).fit(record(noise_std=0)),
    "own weight": lambda: ToeplitzADMM(weight=np.eye(24)).fit(record()),
    "from a path": lambda: eps_path(ToeplitzADMM(), record(), [1, 0.1])[1],
}


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        is_public = module == "toeplitz_admm" and name in toeplitz_admm.__all__
        assert is_public or module.split(".")[0] in ("numpy", "builtins"), f"the pickle needs {module}.{name}"
        return super().find_class(module, name)


def through_pickle(value):
    return PublicUnpickler(io.BytesIO(pickle.dumps(value))).load()


def behaviour(fit):
    points = np.linspace(0, 0.5, 7)
    curves = [fit.predict(), fit.predict(points), fit.dual_polynomial(points), fit.weight_function(points)]
    return [*results(fit), *curves, fit.summary(), fit.get_params(), fit.score(record(1))]


@pytest.mark.parametrize("duplicate", [through_pickle, copy.deepcopy])
@pytest.mark.parametrize("kind", FITS)
def test_a_duplicate_behaves_the_same_and_can_be_refitted(kind, duplicate):
    fit = FITS[kind]()
    expected = behaviour(fit)
    twin = duplicate(fit)
    np.testing.assert_equal(behaviour(twin), expected)
    assert twin.solution_.status is toeplitz_admm.Status.SOLVED
    assert not np.shares_memory(twin.amplitudes_, fit.amplitudes_)
    np.testing.assert_allclose(twin.fit(record(2, noise_std=0)).frequencies_ / twin.sample_rate, FREQUENCIES, atol=1e-3)
    np.testing.assert_equal(behaviour(fit), expected)


def test_covariance_fits_and_bare_solutions_pickle():
    Y = record(n_channels=50)
    fit = ToeplitzADMM().fit_covariance(Y @ Y.conj().T / 50, 50)
    assert through_pickle(fit).summary() == fit.summary()
    Y = record(noise_std=0)
    stored = through_pickle(solve(Y, 1e-3))
    np.testing.assert_allclose(solve(Y, 1e-4, start=stored).frequencies, FREQUENCIES, atol=1e-8)


def stamped_fit(estimator):
    rng = np.random.default_rng(0)
    times = 60 * rng.random(60)
    sigma = rng.uniform(0.01, 0.03, 60)
    return estimator.fit(np.cos(times) + sigma * rng.standard_normal(60), times=times, sigma=sigma)


def planar_fit(**parameters):
    positions = np.random.default_rng(0).uniform(-1, 1, (12, 2))
    return PlanarLines(**parameters).fit(np.exp(2j * np.pi * positions @ [0.3, -0.2]), positions=positions)


OTHER_FITS = {
    "stamps and error bars": lambda: stamped_fit(ToeplitzADMM(band=(0, 1))),
    "narrow band": lambda: ToeplitzADMM(band=(0.195, 0.205)).fit(record(0, 8000, 1)),
    "damped": lambda: DampedLines().fit(record() * 0.95 ** np.arange(24)[:, None]),
    "damped at stamps": lambda: stamped_fit(DampedLines()),
    "array with a band": lambda: planar_fit(band=((0, 1), (-1, 0))),
    "grid": lambda: PlanarLines().fit(np.exp(1j * np.add.outer(np.arange(8), 2 * np.arange(9)))),
}


@pytest.mark.parametrize("kind", OTHER_FITS)
def test_every_sampling_pickles_by_public_names(kind):
    fit = OTHER_FITS[kind]()
    twin = through_pickle(fit)
    assert len(fit.frequencies_) > 0
    for read in (type(fit).predict, type(fit).summary, type(fit).get_params):
        np.testing.assert_equal(read(twin), read(fit))


def pickled_with(state, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ToeplitzADMM, "__getstate__", lambda self: state)
        return pickle.dumps(ToeplitzADMM())


def test_a_newer_format_is_refused(monkeypatch):
    state = ToeplitzADMM().__getstate__()
    with pytest.raises(ValueError, match="Upgrade toeplitz-admm"):
        pickle.loads(pickled_with(state | {"format": state["format"] + 1}, monkeypatch))


def test_parameters_that_an_old_pickle_lacks_take_their_defaults(monkeypatch):
    loaded = pickle.loads(pickled_with({"format": 1, "attributes": {"eps": 0.5}}, monkeypatch))
    assert loaded.get_params() == ToeplitzADMM(0.5).get_params()


# scikit-learn


def test_clone_keeps_parameters_and_drops_results():
    clone = pytest.importorskip("sklearn.base").clone
    fit = ToeplitzADMM(0.1, weight=np.eye(24), n_lines=2).fit(record())
    np.testing.assert_equal(vars(clone(fit)), fit.get_params())


def test_set_params_acts_at_the_next_fit_and_refuses_unknown_names():
    fit = ToeplitzADMM().fit(record())
    before = fit.predict([0.5])
    np.testing.assert_equal(fit.set_params(sample_rate=10).predict([0.5]), before)
    np.testing.assert_allclose(fit.fit(record()).frequencies_, [2, 2.3], atol=0.01)
    with pytest.raises(ValueError, match="Unknown parameter 'epsilon'"):
        fit.set_params(n_lines=1, epsilon=1)
    assert fit.n_lines is None


def test_pipeline():
    pytest.importorskip("sklearn")
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    Y = 1e3 + record(0, 100, real=True)
    pipeline = Pipeline([("centre", StandardScaler()), ("lines", ToeplitzADMM())]).set_params(lines__n_lines=2)
    np.testing.assert_allclose(pipeline.fit(Y)[-1].frequencies_, FREQUENCIES, atol=1e-3)
    assert pipeline.score(Y) > 0.99


@pytest.mark.parametrize("real", [False, True])
def test_grid_search_finds_the_number_of_lines(real):
    selection = pytest.importorskip("sklearn.model_selection")
    grid, folds = {"n_lines": [0, 1, 2]}, selection.TimeSeriesSplit(2)
    search = selection.GridSearchCV(ToeplitzADMM(), grid, cv=folds, error_score="raise").fit(record(0, 120, real=real))
    assert search.best_params_ == {"n_lines": 2}
    np.testing.assert_allclose(search.best_estimator_.frequencies_, FREQUENCIES, atol=1e-3)


# Threads and processes


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def two_blas_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS cannot be set to two threads")
        yield


@contextmanager
def fit_in_progress(monkeypatch):
    """Hold another thread in the middle of a fit."""
    inside, release, estimate = threading.Event(), threading.Event(), toeplitz.estimate_lines

    def paused(*args):
        inside.set()
        release.wait(PATIENCE)
        return estimate(*args)

    with ThreadPoolExecutor(1) as pool:
        with monkeypatch.context() as patch:
            patch.setattr(toeplitz, "estimate_lines", paused)
            future = pool.submit(fit_seed, 0)
            assert inside.wait(PATIENCE)
        try:
            yield
        finally:
            release.set()
        future.result()


def fit_between_blas_readings(seed):
    return blas_threads(), fit_seed(seed), blas_threads()


def use_two_blas_threads():
    threadpool_limits(2, "blas")


@pytest.mark.usefixtures("two_blas_threads")
def test_threads_equal_serial_fits_and_restore_blas():
    serial = [fit_seed(seed) for seed in range(16)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(fit_seed, range(16))), serial)
    assert blas_threads() == {2}


@pytest.mark.usefixtures("two_blas_threads")
def test_blas_stays_limited_until_the_last_fit_ends(monkeypatch):
    with fit_in_progress(monkeypatch):
        assert blas_threads() == {1}
        fit_seed(1)
        assert blas_threads() == {1}
    assert blas_threads() == {2}


@pytest.mark.usefixtures("two_blas_threads")
def test_blas_is_restored_by_another_thread_than_limited_it(monkeypatch):
    with ExitStack() as other_thread:
        with _threads.single_threaded_blas:
            other_thread.enter_context(fit_in_progress(monkeypatch))
        assert blas_threads() == {1}
    assert blas_threads() == {2}


class PerThreadBlas:
    """Stands in for MKL, where each thread has its own limit."""

    internal_api = "mkl"
    local = threading.local()

    def get_num_threads(self):
        return getattr(self.local, "count", 2)

    def set_num_threads(self, count):
        self.local.count = count


def test_per_thread_blas_is_limited_and_restored_in_each_thread(monkeypatch):
    library, limit = PerThreadBlas(), _threads.single_threaded_blas
    monkeypatch.setattr(limit, "_libraries", [library])
    with fit_in_progress(monkeypatch):
        with limit:
            fit_seed(1)
            assert library.get_num_threads() == 1
        assert library.get_num_threads() == 2


@pytest.mark.usefixtures("two_blas_threads")
def test_blas_is_restored_after_an_exception():
    with pytest.raises(ValueError, match="n_lines"):
        ToeplitzADMM(n_lines=500).fit(record())
    assert blas_threads() == {2}


@pytest.mark.usefixtures("two_blas_threads")
@pytest.mark.parametrize("method", START_METHODS)
def test_workers_equal_serial_fits_and_restore_blas(method):
    expected = [({2}, fit_seed(seed), {2}) for seed in range(4)]
    with ProcessPoolExecutor(2, multiprocessing.get_context(method), use_two_blas_threads) as pool:
        np.testing.assert_equal(list(pool.map(fit_between_blas_readings, range(4), timeout=PATIENCE)), expected)
    assert blas_threads() == {2}


@needs_fork
@pytest.mark.usefixtures("two_blas_threads")
def test_a_child_forked_during_a_fit_gets_the_original_blas_settings(monkeypatch):
    expected = ({2}, fit_seed(1), {2})
    with fit_in_progress(monkeypatch), multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_equal(pool.apply_async(fit_between_blas_readings, [1]).get(PATIENCE), expected)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_interrupts_a_long_admm_solve():
    code = """
        import signal, numpy as np, threadpoolctl
        from toeplitz_admm import ToeplitzADMM
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threadpoolctl.threadpool_limits(2)
        before = threadpoolctl.threadpool_info()
        y = np.random.default_rng(0).standard_normal(400)
        try:
            ToeplitzADMM(1, noise_std=0, method="admm", tol=1e-12, verbose=True).fit(y)
        except KeyboardInterrupt:
            print("interrupted with BLAS restored:", threadpoolctl.threadpool_info() == before)
    """
    with subprocess.Popen(python_command(code), stdout=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        try:
            assert any(row.startswith("admm") for row in process.stdout)
            process.send_signal(signal.SIGINT)
            assert process.stdout.read().endswith("interrupted with BLAS restored: True\n")
        finally:
            watchdog.cancel()
            process.kill()


# Side effects


def test_fits_are_deterministic_and_leave_the_global_generator_alone():
    legacy, outcomes = np.random.mtrand._rand, []
    for seed in (1, 2):
        legacy.seed(seed)
        state = legacy.get_state()
        outcomes.append([fit_seed(0), fit_seed(1), results(ToeplitzADMM().fit(record(0, 5000)))])
        np.testing.assert_equal(legacy.get_state(), state)
    np.testing.assert_equal(*outcomes)


def test_a_refit_forgets_the_previous_data():
    estimator = ToeplitzADMM().fit(record(5, 40, 1, real=True))
    np.testing.assert_equal(results(estimator.fit(record(0))), fit_seed(0))


@pytest.fixture(scope="module")
def fresh_process(tmp_path_factory):
    """Import and fit in a new interpreter, noting its global state at each stage."""
    code = """
        import gc, json, logging, os, signal, sys, threading, warnings
        import numba, numpy as np, scipy.fft, scipy.linalg, scipy.special, threadpoolctl

        def state():
            return {
                "environment": dict(os.environ),
                "warning filters": repr(warnings.filters),
                "numpy": repr((np.geterr(), np.get_printoptions(), np.random.get_state()[1].sum())),
                "pools": {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()},
                "threads": threading.active_count(),
                "logging": repr((logging.root.handlers, logging.root.level)),
                "hooks": repr((signal.getsignal(signal.SIGINT), sys.excepthook, sys.path)),
                "files": os.listdir(),
            }

        threadpoolctl.threadpool_limits(2)
        stages = {"start": state()}
        import toeplitz_admm.plotting
        from toeplitz_admm import *  # The names load on first use.
        kernels = [value for value in gc.get_objects() if isinstance(value, numba.core.dispatcher.Dispatcher)]
        compilations = sum(len(kernel.signatures) for kernel in kernels)
        stages["import"] = state()
        y = np.cos(np.arange(40)) + 0.01 * np.random.default_rng(0).standard_normal(40)
        for method in ("auto", "admm"):
            fit = toeplitz_admm.ToeplitzADMM(method=method).fit(y)
            fit.summary(), fit.predict(), fit.score(y), repr(fit)
        stages["fit"] = state()
        with open("report.json", "w") as file:
            json.dump(stages | {"modules": list(sys.modules), "compilations": compilations}, file)
    """
    folder = tmp_path_factory.mktemp("fresh")
    done = subprocess.run(python_command(code), cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "report.json").read_text()) | {"output": done.stdout + done.stderr}


@pytest.mark.parametrize("stage", ["import", "fit"])
def test_global_state_is_untouched(fresh_process, stage):
    assert fresh_process[stage] == fresh_process["start"]


def test_import_compiles_nothing(fresh_process):
    assert fresh_process["compilations"] == 0


def test_nothing_prints_unless_asked(fresh_process, capfd):
    assert fresh_process["output"] == ""
    ToeplitzADMM(verbose=True).fit(record())
    assert "gap" in capfd.readouterr().out


def test_optional_packages_are_not_imported(fresh_process):
    assert not {"sklearn", "matplotlib", "pandas", "dask"} & set(fresh_process["modules"])


# Array layouts and installs


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "read-only": read_only,
    "strided": lambda array: np.stack([array, -array], axis=-1)[..., 0],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "Fortran": lambda array: np.array(array, order="F"),
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
}


def with_scattered_gaps(Y):
    Y[[3, 8, 9], [0, 1, 2]] = np.nan
    return Y


PROBLEMS = {
    "noisy": ({}, record()),
    "noisy by ADMM": ({"method": "admm"}, record()),
    "exact": ({}, record(noise_std=0)),
    "real vector with a trend": ({"detrend": 1}, record(0, 60, 1, real=True).ravel()),
    "missing rows": ({}, record(missing_rows=3)),
    "scattered gaps": ({}, with_scattered_gaps(record())),
    "many channels": ({}, record(n_channels=40)),
    "long": ({}, record(0, 5000, 2)),
}


def kernel_signatures():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("toeplitz_admm.")]
    kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
    return {(kernel.__name__, str(signature)) for kernel in kernels for signature in kernel.signatures}


def assert_layouts_do_not_matter(compute, *arrays):
    expected, signatures = compute(*(array.copy() for array in arrays)), kernel_signatures()
    assert signatures
    for name, arrange in LAYOUTS.items():
        arranged = [arrange(array) for array in arrays]
        np.testing.assert_equal(compute(*arranged), expected, err_msg=name)
        np.testing.assert_equal(arranged, list(arrays), err_msg=f"{name} input was changed")
        assert kernel_signatures() == signatures, name


@pytest.mark.parametrize("problem", PROBLEMS)
def test_layout_of_the_samples(problem):
    parameters, Y = PROBLEMS[problem]
    assert_layouts_do_not_matter(lambda Y: results(ToeplitzADMM(**parameters).fit(Y)), Y)


def test_layout_of_a_weight_and_a_covariance():
    Y = record(n_channels=50)
    R = Y @ Y.conj().T / 50
    W = np.linalg.inv(np.eye(24) + R)
    assert_layouts_do_not_matter(lambda W, R: results(ToeplitzADMM(weight=W).fit_covariance(R, 50)), W, R)


def test_layout_of_stamps_and_error_bars(rng):
    times = 60 * rng.random(60)
    sigma = rng.uniform(0.01, 0.03, (60, 2))
    Y = np.cos(times[:, None] + [0, 1]) + sigma * rng.standard_normal(sigma.shape)
    assert_layouts_do_not_matter(lambda Y, t, s: results(ToeplitzADMM().fit(Y, times=t, sigma=s)), Y, times, sigma)


def test_layout_of_positions(rng):
    positions = rng.uniform(-1, 1, (12, 2))
    Y = np.exp(2j * np.pi * positions @ [0.3, -0.2])[:, None] + 0.01 * rng.standard_normal((12, 2))
    assert_layouts_do_not_matter(lambda Y, P: results(PlanarLines().fit(Y, positions=P)), Y, positions)


def test_layout_of_query_points():
    fit = ToeplitzADMM().fit(record())
    methods = (fit.predict, fit.dual_polynomial, fit.weight_function)
    assert_layouts_do_not_matter(lambda f: [method(f) for method in methods], np.linspace(0, 1, 12).reshape(3, 4))


def test_a_fit_in_read_only_memory_needs_no_compilation(tmp_path):
    import joblib

    fit = ToeplitzADMM().fit(record())
    expected, signatures = behaviour(fit), kernel_signatures()
    joblib.dump(fit, tmp_path / "fit")
    np.testing.assert_equal(behaviour(joblib.load(tmp_path / "fit", mmap_mode="r")), expected)
    assert kernel_signatures() == signatures


@pytest.mark.skipif(os.name != "posix", reason="the user's cache folder is found another way")
def test_an_install_without_a_writable_cache_runs(tmp_path):
    package, blocked = tmp_path / "toeplitz_admm", tmp_path / "blocked"
    shutil.copytree(Path(toeplitz_admm.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file stands.
    for path in (blocked, *(init.with_name("__pycache__") for init in package.rglob("__init__.py"))):
        path.touch()
    code = """
        import numpy as np, toeplitz_admm
        from toeplitz_admm._kernels.linalg import inner
        print(toeplitz_admm.__file__, inner(np.ones(3), np.arange(3.0)), inner.stats.cache_path, sep="|", end="")
    """
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    environment = os.environ | places | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(python_command(code), cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", f"{package / '__init__.py'}|3.0|None")
