"""Labels that say which instrument took each sample."""

import numpy as np

from .errors import FileError, quoted


def as_labels(stored: np.ndarray) -> np.ndarray:
    """Spell text or numbers as strings, with whole numbers as 1 and not 1.0, and gaps as nothing."""
    if stored.dtype.kind == "f":
        return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in stored])
    return np.array([(v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in stored.tolist()])


def checked_groups(labels: np.ndarray, name: str, samples: np.ndarray) -> np.ndarray:
    """Return a label for each row of the samples. A gap takes that of a real sample, so that it forms no group."""
    is_sample = ~np.isnan(samples).all(axis=1)
    if (lacking := is_sample & (labels == "")).any():
        raise FileError(f"sample {lacking.argmax()} has no label in {quoted(name)}; add it, or check --group-column")
    return labels[np.maximum.accumulate(np.where(is_sample, np.arange(len(labels)), is_sample.argmax()))]
