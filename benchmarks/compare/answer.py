"""What every solver hands back, and the weight that the general ones are given."""

from typing import NamedTuple

import numpy as np
import scipy.linalg


class Answer(NamedTuple):
    seconds: float
    objective: float | None
    status: str  # In the solver's own words.


def observed_rows(instance):
    """Return a mask of the rows without gaps, after refusing the forms that the rival models lack."""
    gaps = np.isnan(instance.Y)
    if instance.tau or (gaps != gaps[:, :1]).any():
        raise ValueError("The comparison covers the exact and ball forms, with gaps in whole rows.")
    return ~gaps[:, 0]


def weight_root(instance):
    """Return the Hermitian square root of W, from the data's SVD so that its small values survive."""
    n, n_channels = instance.Y.shape
    if np.isinf(instance.eps):
        return np.eye(n) / np.sqrt(n)
    axes, singular, _ = scipy.linalg.svd(np.nan_to_num(instance.Y), full_matrices=False)
    shrinkage = 1 - 1 / np.sqrt(1 + singular**2 / (n_channels * instance.eps))
    return np.diag(observed_rows(instance).astype(float)) - (axes * shrinkage) @ axes.conj().T


def weight_matrix(instance):
    root = weight_root(instance)
    return root @ root
