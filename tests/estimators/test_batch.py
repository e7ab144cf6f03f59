"""fit_batch on each of joblib's backends, and eps_path."""

import os
import pickle
import threading
import warnings
from unittest.mock import Mock

import joblib
import numpy as np
import pytest

from toeplitz_admm import (
    BatchError,
    BatchWarning,
    ConvergenceWarning,
    DampedLines,
    FitWarning,
    PlanarLines,
    ToeplitzADMM,
    eps_path,
    fit_batch,
)
from toeplitz_admm._inference import search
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


def refilled(arrays):
    """Yield the arrays through one buffer, as a sound card or a radio does."""
    buffer = np.empty_like(arrays[0])
    for array in arrays:
        buffer[:] = array
        yield buffer


def stamped_records(count):
    """Return records with stamps and error bars of their own."""
    rng = np.random.default_rng(0)
    times = 40 * rng.random((count, 40))
    sigma = rng.uniform(0.01, 0.05, times.shape)
    frequencies = 0.1 + 0.05 * np.arange(count)[:, None]
    return np.cos(2 * np.pi * frequencies * times) + sigma * rng.standard_normal(times.shape), times, sigma


@pytest.mark.parametrize("wrap", [np.asarray, memoryview])
def test_generators_may_refill_their_buffers(wrap):
    stack, times, _ = stamped_records(6)
    with joblib.parallel_config("threading"):
        fits = fit_batch(ToeplitzADMM(), map(wrap, refilled(stack)), 2, per_item={"times": refilled(times)})
    expected = [ToeplitzADMM().fit(Y, times=t) for Y, t in zip(stack, times, strict=True)]
    np.testing.assert_equal(list(map(results, fits)), list(map(results, expected)))


def test_keywords_are_shared_or_given_per_item():
    stack, times, sigma = stamped_records(3)
    fits = fit_batch(ToeplitzADMM(), stack, shared={"sigma": sigma[0]}, per_item={"times": times})
    expected = [ToeplitzADMM().fit(Y, times=t, sigma=sigma[0]) for Y, t in zip(stack, times, strict=True)]
    np.testing.assert_equal(list(map(results, fits)), list(map(results, expected)))


def test_decaying_modes():
    rates = [0.01, 0.05]
    fits = fit_batch(DampedLines(), np.exp(np.outer(0.6j - np.array(rates), np.arange(40))))
    np.testing.assert_allclose([fit.decay_rates_[0] for fit in fits], rates)


def test_frames_of_one_planar_array(rng):
    positions = rng.uniform(-1, 1, (12, 2))
    cosines = np.array([[0.3, -0.2], [-0.5, 0.1]])
    fits = fit_batch(PlanarLines(), np.exp(2j * np.pi * cosines @ positions.T), shared={"positions": positions})
    np.testing.assert_allclose(np.vstack([fit.frequencies_ for fit in fits]), cosines)


@pytest.mark.parametrize(("count", "words"), [(1, "fewer values"), (3, "more values")])
def test_a_stream_of_keywords_must_end_with_the_stack(count, words):
    with pytest.raises(ValueError, match=words):
        fit_batch(ToeplitzADMM(), [record(0), record(1)], per_item={"sigma": iter([0.01] * count)})


def test_many_quick_fits_keep_their_order_through_chunks():
    frequencies = np.linspace(0.05, 0.95, 300)
    stack = np.exp(2j * np.pi * np.outer(frequencies, np.arange(8)))
    stack[170] = np.inf
    with pytest.warns(BatchWarning, match="Item 170 failed"):
        fits = fit_batch(ToeplitzADMM(), refilled(stack), 2, on_error="warn")
    assert fits.pop(170) is None
    np.testing.assert_allclose([fit.frequencies_[0] for fit in fits], np.delete(frequencies, 170))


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
        fit_batch(ToeplitzADMM(np.inf, tau=0.1, method="admm", max_iter=1), [record(0), record(1)])
    stops = [warning for warning in raised if warning.category is ConvergenceWarning]
    assert [(str(stop.message)[:7], stop.filename) for stop in stops] == [("Item 0:", __file__), ("Item 1:", __file__)]


@pytest.mark.parametrize(
    ("estimator", "options", "error", "words"),
    [
        (ToeplitzADMM(-1), {}, ValueError, "eps must be"),
        (ToeplitzADMM(), {"on_error": "ignore"}, ValueError, "on_error must be"),
        (ToeplitzADMM, {}, TypeError, "estimator must be"),
        (ToeplitzADMM(), {"shared": {"time": [0, 1]}}, ValueError, "unknown keyword 'time'.*takes times, sigma"),
        (ToeplitzADMM(), {"shared": np.arange(20)}, TypeError, "must be a dict"),
        (ToeplitzADMM(), {"per_item": {"sigma": 0.1}}, TypeError, "single value in shared"),
        (ToeplitzADMM(), {"shared": {"sigma": 1}, "per_item": {"sigma": [1]}}, ValueError, "in both"),
    ],
)
def test_wrong_arguments_are_refused_before_any_item_is_taken(estimator, options, error, words):
    stack = iter([record(0)])
    with pytest.raises(error, match=words):
        fit_batch(estimator, stack, **options)
    assert len(list(stack)) == 1


def test_one_set_of_stamps_is_not_taken_for_a_value_per_item():
    with pytest.raises(ValueError, match="20 values for 2 items"):
        fit_batch(ToeplitzADMM(), [record(0), record(1)], per_item={"times": np.arange(20)})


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
    with pytest.warns(FitWarning) as alone:
        ToeplitzADMM().fit(covariance_by_mistake())
    assert notices == {(BatchWarning, "Item 2 failed"), *((warning.category, "Item 7") for warning in alone)}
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


def test_eps_path_takes_stamps_and_error_bars():
    (Y,), (times,), (sigma,) = stamped_records(1)
    for fit in eps_path(ToeplitzADMM(band=(0, 1)), Y, [np.inf, 1, 0.01], times=times, sigma=sigma):
        alone = ToeplitzADMM(fit.eps, band=(0, 1)).fit(Y, times=times, sigma=sigma)
        assert fit.solution_.objective == pytest.approx(alone.solution_.objective, rel=2 * alone.tol)
        np.testing.assert_allclose(fit.frequencies_, alone.frequencies_)
        np.testing.assert_allclose(fit.frequency_std_, alone.frequency_std_)


@pytest.mark.parametrize(("max_time", "expected"), [(None, 1), (1000, 3)])
def test_eps_path_searches_once_unless_each_fit_has_a_deadline(monkeypatch, max_time, expected):
    searches = Mock(wraps=search.prepare)
    monkeypatch.setattr(search, "prepare", searches)
    eps_path(ToeplitzADMM(max_time=max_time), record(0), [1, 0.1, 0.01])
    assert searches.call_count == expected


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
