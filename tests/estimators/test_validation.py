"""Bad input gets an error that names its cause."""

import numpy as np
import pytest
import scipy.sparse

from toeplitz_admm import ToeplitzADMM, dual_certificate, solve

Y = np.exp(0.7j * np.arange(12))[:, None] * [1, 2j]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        (np.ones((3, 0)), "empty"),
        (2.0, "0-D"),
        (np.ones((4, 4, 4)), "fit_batch"),
        ([1.0], "at least 2"),
        (np.ones((1, 30)), "transposed"),
        ([1, np.inf, 2], "infinite at row 1"),
        (np.full((8, 2), np.nan), "missing"),
        (np.ma.masked_all(5), "missing"),
        (["a", "b"], "numbers"),
        (np.arange(4).astype("datetime64[D]"), "numbers"),
        ([[1, 2], [3]], "different lengths"),
        (scipy.sparse.eye(4), "sparse"),
        (np.zeros((1 << 20) + 1), "limit"),
    ],
)
def test_bad_data(data, cause):
    for call in (ToeplitzADMM().fit, solve):
        with pytest.raises((ValueError, TypeError), match=cause):
            call(data)


BAD_VALUES = {
    "eps": [0, -1, np.nan, "x", None, 1j],
    "noise_std": [-1, np.inf, "x"],
    "eta": [-1, np.nan],
    "tau": [0, np.inf],
    "smoothing": [1, 13, 2.5, "x"],
    "n_lines": [-1, 1.5, 12],
    "refine": ["no"],
    "detrend": [-1, 11, True],
    "sample_rate": [0, np.inf],
    "method": ["sdp", None],
    "tol": [0, 1],
    "max_iter": [0, 2.5],
    "max_time": [0],
    "weight": [np.eye(3), -np.eye(12), np.zeros((12, 12)), np.triu(np.ones((12, 12))), np.full((12, 12), np.nan)],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name, values in BAD_VALUES.items() for value in values])
def test_a_bad_parameter_is_stored_and_then_named_by_fit(name, value):
    estimator = ToeplitzADMM(**{name: value})
    with pytest.raises((ValueError, TypeError), match=name):
        estimator.fit(Y)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ToeplitzADMM(eta=1, tau=1).fit(Y), "both"),
        (lambda: ToeplitzADMM().set_params(epsilon=1), "Unknown parameter"),
        (lambda: ToeplitzADMM().predict(), "fit"),
        (lambda: ToeplitzADMM().fit(Y).predict([np.nan]), "finite"),
        (lambda: ToeplitzADMM().fit(Y).angles(0), "spacing"),
        (lambda: ToeplitzADMM(method="admm").fit(np.ones(5000)), "2600.*atoms"),
        (lambda: ToeplitzADMM().fit_covariance(Y), "square"),
        (lambda: ToeplitzADMM().fit_covariance(Y @ Y.T), "Hermitian"),
        (lambda: ToeplitzADMM().fit_covariance(np.diag([1.0, -1, 1])), "positive semidefinite"),
        (lambda: ToeplitzADMM().fit_covariance([[1, np.nan], [np.nan, 1]]), "NaN"),
        (lambda: ToeplitzADMM().fit_covariance(np.eye(3), 0), "n_snapshots"),
        (lambda: ToeplitzADMM().fit_covariance(Y @ Y.conj().T).predict(), "no phases"),
        (lambda: solve(Y, start=solve(Y[:8])), "shape"),
        (lambda: dual_certificate([0.1, 0.1], [1, 1], 8), "distinct"),
        (lambda: dual_certificate([0.1, 0.2], [1, 0], 8), "zero row"),
    ],
)
def test_misuse(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
