"""scikit-learn's parameter protocol and a versioned pickle format, without importing scikit-learn."""

import inspect
from functools import cache
from typing import Any, Self

from .record import migrate_format_1, migrate_format_2

_MIGRATIONS = (migrate_format_1, migrate_format_2)  # Each leads to the next format.
STATE_FORMAT = len(_MIGRATIONS) + 1


def _defaults(estimator: object) -> dict[str, Any]:
    cls: type = type(estimator)
    return _signature_defaults(cls)


@cache
def _signature_defaults(cls: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(cls).parameters.items()}


class NotFittedError(ValueError, AttributeError):
    """A result was asked for before `fit`."""


class BaseEstimator:
    """An object whose constructor only stores its parameters."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's parameters by name.

        Parameters
        ----------
        deep : bool
            Ignored, as no parameter is an estimator.
        """
        return {name: getattr(self, name) for name in _defaults(self)}

    def set_params(self, **params: Any) -> Self:
        """Set constructor parameters by name, and return the estimator. They take effect at the next fit."""
        if unknown := sorted(params.keys() - _defaults(self)):
            raise ValueError(f"Unknown parameter {unknown[0]!r}. The parameters are {', '.join(_defaults(self))}.")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        defaults = _defaults(self)
        shown = {
            name: f"<array {v.shape}>" if getattr(v, "ndim", 0) else repr(v) for name, v in self.get_params().items()
        }
        changed = (f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name]))
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(one_d_array=True, allow_nan=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=inputs)

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn's routing which of its keyword arguments each method takes."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        for method in ("fit", "score"):
            for name, parameter in inspect.signature(getattr(self, method, dict.clear)).parameters.items():
                if parameter.kind is parameter.KEYWORD_ONLY:
                    getattr(request, method).add_request(param=name, alias=True)
        # A pipeline always offers weights, which are None unless the caller gave some. Given ones are refused.
        request.score.add_request(param="sample_weight", alias=None)
        return request

    def __getstate__(self) -> dict[str, Any]:
        return {"format": STATE_FORMAT, "attributes": dict(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > STATE_FORMAT:
            raise ValueError(
                f"This estimator was stored in format {state['format']}. Upgrade toeplitz-admm to load it."
            )
        attributes = state["attributes"]
        for migrate in _MIGRATIONS[state["format"] - 1 :]:
            attributes = migrate(attributes)
        vars(self).update(_defaults(self) | attributes)
