"""The methods of estimators whose fit ends in a convex solve."""

from typing import Any

from numpy import ndarray
from numpy.typing import ArrayLike

from .lines import LineEstimator
from .record import dual_ratio, weight_at
from .validation import check_points


class CertifiedEstimator(LineEstimator):
    """The solve's weight and dual polynomial."""

    def weight_function(self, f: ArrayLike) -> ndarray:
        """Return the weight w(f).

        Parameters
        ----------
        f : array_like
            Frequencies, in the units of `frequencies_`. In a plane, the last axis holds each pair.
        """
        return weight_at(self._fitted(), self._checked_frequencies(f))

    def dual_polynomial(self, f: ArrayLike) -> ndarray:
        """Return ``|a(f)^H V| / w(f)``, which is at most one where atoms were sought, and one at each of them.

        Parameters
        ----------
        f : array_like
            Frequencies, in the units of `frequencies_`. In a plane, the last axis holds each pair.
        """
        return dual_ratio(self._fitted(), self.solution_.dual, self._checked_frequencies(f))

    def _checked_frequencies(self, f: Any) -> ndarray:
        return check_points("f", f)
