"""fit_batch on each of joblib's backends, and eps_path."""

import os
import pickle
import threading
import warnings

import joblib
import numpy as np
import pytest

from toeplitz_admm import BatchError, BatchWarning, ConvergenceWarning, ModelWarning, ToeplitzADMM, eps_path, fit_batch
from toeplitz_admm.simulate import simulate_lines

BAD = np.full(20, np.inf)


def record(index, n_samples=20, n_channels=2):
    """Return two lines that give away the index."""
    return simulate_lines([0.1 + 0.01 * index, 0.7], n_samples, n_channels, noise_std=0.01, rng=index)


def covariance_by_mistake():
    Y = record(0, n_channels=30)
    return Y @ Y.conj().T


def results(fit):
    return [fit.frequencies_, fit.amplitudes_, fit.solution_.dual, fit.predict(), fit.get_params()]


def assert_equal_to_serial(fits, stack, **parameters):
    expected = [results(ToeplitzADMM(**parameters).fit(Y)) for Y in stack]
    np.testing.assert_equal([results(fit) for fit in fits], expected)


def test_a_3d_array_is_fitted_in_order_and_silently(capfd):
    stack = np.array([record(index) for index in (3, 0, 2, 1)])
    assert_equal_to_serial(fit_batch(ToeplitzADMM(n_lines=2, sample_rate=5), stack), stack, n_lines=2, sample_rate=5)
    assert capfd.readouterr() == ("", "")


def test_shapes_may_differ_and_come_from_a_generator():
    stack = [record(0, 30, 1).ravel(), record(1, 16, 4), record(2, 200).real]
    assert_equal_to_serial(fit_batch(ToeplitzADMM(), (Y for Y in stack)), stack)


def test_an_empty_batch():
    assert fit_batch(ToeplitzADMM(), []) == []


def test_items_do_not_warm_start_each_other():
    stack = [record(0), record(1)]
    estimator = ToeplitzADMM(warm_start=True, method="admm").fit(record(2))
    assert_equal_to_serial(fit_batch(estimator, stack), stack, warm_start=True, method="admm")


@pytest.mark.parametrize(("container", "count"), [(list, "3/3"), (iter, "3fit")])
def test_progress_bar(capsys, container, count):
    assert len(fit_batch(ToeplitzADMM(), container([record(0)] * 3), progress=True)) == 3
    out, err = capsys.readouterr()
    assert out == "" and count in err


def test_a_bad_item_raises_with_its_index_and_the_other_fits():
    with pytest.raises(BatchError, match=r"Item 1 failed: Y is infinite.*2 of 4") as raised:
        fit_batch(ToeplitzADMM(), [record(0), BAD, record(2), ["a", "b"]])
    assert raised.value.__cause__ is raised.value.errors[1]
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert {index: type(cause) for index, cause in error.errors.items()} == {1: ValueError, 3: TypeError}
        assert error.fits[1::2] == [None, None]
        assert_equal_to_serial(error.fits[::2], [record(0), record(2)])


def test_warnings_keep_their_category_and_point_at_the_caller():
    with pytest.warns(ConvergenceWarning) as raised:
        fit_batch(ToeplitzADMM(method="admm", max_iter=1), [record(0), record(1)])
    stops = [warning for warning in raised if warning.category is ConvergenceWarning]
    assert [(str(stop.message)[:7], stop.filename) for stop in stops] == [("Item 0:", __file__), ("Item 1:", __file__)]


@pytest.mark.parametrize(
    ("estimator", "options", "error", "words"),
    [
        (ToeplitzADMM(-1), {}, ValueError, "eps must be"),
        (ToeplitzADMM(), {"on_error": "ignore"}, ValueError, "on_error must be"),
        (ToeplitzADMM, {}, TypeError, "estimator must be"),
    ],
)
def test_wrong_arguments_are_refused_before_any_item_is_taken(estimator, options, error, words):
    stack = iter([record(0)])
    with pytest.raises(error, match=words):
        fit_batch(estimator, stack, **options)
    assert len(list(stack)) == 1


class Witness:
    """An item whose error tells where it was fitted."""

    def __array__(self, *args, **options):
        raise LookupError(os.getpid(), threading.get_ident())


def check_backend():
    """Fit a mixed batch on two workers: good items, a failure, and one that warns."""
    good = [record(0, 2000), *map(record, range(1, 6))]  # The first is the slowest, so it finishes out of turn.
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fits = fit_batch(ToeplitzADMM(), [*good[:2], BAD, *good[2:], covariance_by_mistake()], 2, on_error="warn")
    assert (len(fits), fits[2]) == (8, None)
    assert_equal_to_serial(fits[:2] + fits[3:7], good)
    notices = {(warning.category, str(warning.message).split(":")[0]) for warning in raised}
    assert notices == {(BatchWarning, "Item 2 failed"), (ModelWarning, "Item 7")}
    with pytest.raises(BatchError) as failure:
        fit_batch(ToeplitzADMM(), [good[1], Witness()], 2)
    assert_equal_to_serial(failure.value.fits[:1], good[1:2])
    return failure.value.errors[1].args


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_joblib_backends(backend):
    with joblib.parallel_config(backend):
        process, thread = check_backend()
    assert thread != threading.get_ident() if backend == "threading" else process != os.getpid()


def test_dask_cluster():
    distributed = pytest.importorskip("distributed")
    addresses = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        process, _ = check_backend()
        assert process in client.run(os.getpid).values()


def test_eps_path_keeps_the_order_given_and_solves_each_problem():
    Y, values = record(0), [0.1, np.inf, 1e-3, 10, 0.1]
    fits = eps_path(ToeplitzADMM(tau=0.5), Y, iter(values))
    assert [fit.eps_ for fit in fits] == values
    for fit, eps in zip(fits, values, strict=True):
        alone = ToeplitzADMM(eps, tau=0.5).fit(Y)
        assert fit.get_params() == alone.get_params()
        assert fit.solution_.objective == pytest.approx(alone.solution_.objective, rel=2 * alone.tol)
        np.testing.assert_allclose(fit.weight_function([0.1, 0.4]), alone.weight_function([0.1, 0.4]), rtol=1e-12)


def test_eps_path_saves_iterations():
    Y, values = simulate_lines([0.3, 0.325], 20, 3, rng=0), np.geomspace(1e-2, 1e-5, 13)
    warm = sum(fit.n_iter_ for fit in eps_path(ToeplitzADMM(method="admm"), Y, values))
    assert warm < sum(ToeplitzADMM(eps, method="admm").fit(Y).n_iter_ for eps in values)


@pytest.mark.parametrize(
    ("estimator", "values", "error", "words"),
    [
        (ToeplitzADMM(), [1, 0], ValueError, "eps_values must be"),
        (ToeplitzADMM(), 0.1, TypeError, "must be a sequence"),
        (ToeplitzADMM(weight=np.eye(20)), [1], ValueError, "overrides eps"),
    ],
)
def test_eps_path_refusals(estimator, values, error, words):
    with pytest.raises(error, match=words):
        eps_path(estimator, record(0), values)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(
    "call", [lambda given: fit_batch(given, [record(1)]), lambda given: eps_path(given, record(1), [1, 0.1])]
)
def test_the_given_estimator_is_left_as_it_is(call, fitted):
    estimator = ToeplitzADMM(0.5).fit(record(0)) if fitted else ToeplitzADMM(0.5)
    before = pickle.dumps(estimator)
    assert estimator not in call(estimator)
    assert pickle.dumps(estimator) == before
