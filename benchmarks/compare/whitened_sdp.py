"""The SDP at its best for an interior-point solver: whitened, complex, and with no redundant variable.

The cone holds [[P T P^H, P Z], [Z^H P^H, X]]. The variables are T's lags, X, and what the data leaves free of Z.
"""

import numpy as np
import qics
import scipy.linalg

from toeplitz_admm._solver.settings import DEFAULT_TOL

from .answer import Answer, observed_rows, weight_root


def prepare(instance):
    """Build the model, and return a function that solves it with QICS to the library's own tolerance."""
    root = weight_root(instance)
    # QICS's tolerances are absolute for objectives below one. In this unit the optimum is a little above.
    unit = np.linalg.norm(root @ np.nan_to_num(instance.Y))
    arrays = _conic_form(instance, root, unit)

    def run():
        model = qics.Model(**arrays, cones=_cones(instance))
        result = qics.Solver(model, tol_gap=DEFAULT_TOL, tol_feas=DEFAULT_TOL, verbose=0).solve()
        return Answer(result["solve_time"], unit * result["p_obj"], result["sol_status"])

    return run


def _cones(instance):
    cones = [qics.cones.PosSemidefinite(sum(instance.Y.shape), iscomplex=True)]
    if instance.eta:
        cones.append(qics.cones.SecondOrder(2 * np.count_nonzero(~np.isnan(instance.Y))))
    return cones


def _conic_form(instance, root, unit):
    """Return c, G and h of: minimise c x with h - G x in the cones."""
    n_channels, seen = instance.Y.shape[1], observed_rows(instance)
    P = _gap_whitener(root) if instance.has_gaps else root
    lags, lag_costs = _toeplitz_directions(P, root @ root, n_channels)
    gram, gram_costs = _gram_directions(len(P), n_channels)
    moves = [lags, gram, _data_directions(P[:, ~seen], n_channels)]
    offset = _flatten(_place_data(P @ np.nan_to_num(instance.Y)[None] / unit))[0]
    if instance.eta:
        moves.append(_data_directions(P[:, seen], n_channels) * instance.eta / unit)
    directions = np.vstack(moves).T
    if instance.eta:  # The last variables are the misfit over eta, and (1, misfit) lies in the second cone.
        count, total = len(moves[-1]), directions.shape[1]
        directions = np.vstack([directions, np.zeros(total), np.eye(count, total, total - count)])
        offset = np.concatenate([offset, [1], np.zeros(count)])
    costs = np.concatenate([lag_costs, gram_costs])
    return {"c": np.pad(costs, (0, directions.shape[1] - len(costs)))[:, None], "G": -directions, "h": offset[:, None]}


def _gap_whitener(root):
    """Stand in for a singular W's root: the inverse root of the Toeplitz matrix whose spectrum is w^-3."""
    n = len(root)
    weights = np.linalg.norm(np.fft.ifft(root, 1024 * n, norm="forward"), axis=0)
    values, vectors = np.linalg.eigh(scipy.linalg.toeplitz(np.fft.ifft(weights**-3)[:n]))
    return vectors.conj().T * np.sqrt(values[0] / values)[:, None]


def _toeplitz_directions(P, W, n_channels):
    """Return an orthonormal basis of the whitened Toeplitz matrices, and the cost of each member."""
    n = len(P)
    shifts = np.array([P[:, lag:] @ P[:, : n - lag].conj().T for lag in range(n)])
    traces = np.array([np.trace(W, lag) for lag in range(n)])
    halves = np.pad(np.concatenate([shifts, 1j * shifts[1:]]), [(0, 0), (0, n_channels), (0, n_channels)])
    basis, triangle = np.linalg.qr(_flatten(halves).T)
    return basis.T, np.linalg.solve(triangle.T, np.concatenate([traces, 1j * traces[1:]]).real)


def _gram_directions(n, n_channels):
    """Return a basis of X: real parts from one triangle and the diagonal, imaginary parts from the other."""
    rows, columns = np.indices((n_channels, n_channels)).reshape(2, -1)
    halves = np.zeros((len(rows), n + n_channels, n + n_channels), complex)
    halves[np.arange(len(rows)), n + rows, n + columns] = np.where(rows >= columns, 1, 1j)
    return _flatten(halves), (rows == columns).astype(float)


def _data_directions(columns, n_channels):
    """Return the moves of P Z for the real and imaginary part of each entry in the rows behind these columns."""
    entries = np.einsum("nr,cl->rcnl", columns, np.eye(n_channels)).reshape(-1, len(columns), n_channels)
    return _flatten(_place_data(np.concatenate([entries, 1j * entries])))


def _place_data(blocks):
    _, n, n_channels = blocks.shape
    return np.pad(blocks, [(0, 0), (0, n_channels), (n, 0)])


def _flatten(halves):
    """Add each matrix to its adjoint, and lay it out in a row as QICS stores complex matrices."""
    hermitian = np.ascontiguousarray(halves + halves.conj().swapaxes(1, 2))
    return hermitian.reshape(len(halves), halves.shape[1] ** 2).view(float)
