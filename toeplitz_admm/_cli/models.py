"""From the flags to an estimator, refusing those that it has no use for."""

from argparse import Namespace
from enum import StrEnum
from typing import Any

from .._estimators.damped import DampedLines
from .._estimators.harmonic import HarmonicLines
from .._estimators.parameters import check_band, check_parameters
from .._estimators.planar import PlanarLines
from .._estimators.toeplitz import ToeplitzADMM
from .._estimators.validation import check_number
from .exits import CommandError, Exit
from .wording import flag_of, reworded_errors

_TIME_FLAGS = ("time_column", "time_unit", "date_format", "sample_rate", "group_column", "tracks")
_OUTPUT_ONLY = ("verbose",)  # It also shows tracebacks, so it applies to every model.


class Model(StrEnum):
    """What the file is taken to hold. The values are part of the JSON format."""

    STEADY = "steady"
    DAMPED = "damped"
    HARMONIC = "harmonic"
    GRID = "grid"
    ARRAY = "array"

    @property
    def is_planar(self) -> bool:
        """Whether a line has two frequencies."""
        return self in (Model.GRID, Model.ARRAY)


_ESTIMATORS = {
    Model.STEADY: ToeplitzADMM,
    Model.DAMPED: DampedLines,
    Model.HARMONIC: HarmonicLines,
    Model.GRID: PlanarLines,
    Model.ARRAY: PlanarLines,
}
_FLAGS = {Model.DAMPED: "--damped", Model.HARMONIC: "--harmonics", Model.GRID: "--grid", Model.ARRAY: "--positions"}


def chosen_model(args: Namespace) -> Model:
    """Return the model that the flags ask for. The parser allows only one."""
    if args.positions is not None:
        return Model.ARRAY
    if args.grid:
        return Model.GRID
    if args.harmonics:
        return Model.HARMONIC
    return Model.DAMPED if args.damped else Model.STEADY


def estimator_for(model: Model, args: Namespace) -> Any:
    """Return the estimator with its parameters checked, but for the sample rate, which the reader settles."""
    estimator = _ESTIMATORS[model]()
    defaults = ToeplitzADMM().get_params()
    values = {name: getattr(args, name, None) for name in defaults if name != "sample_rate"}
    given = {name: value for name, value in values.items() if value is not None and value != defaults[name]}
    _refuse_unused(model, args, [name for name in given if name not in (*estimator.get_params(), *_OUTPUT_ONLY)])
    with reworded_errors(Exit.USAGE):
        if args.band is not None:
            given["band"] = _checked_band(model, args.band)
        estimator.set_params(**{name: given[name] for name in estimator.get_params() if name in given})
        check_parameters(estimator.get_params())
        for name in ("spacing", "wavelength"):
            if getattr(args, name) is not None:
                check_number(name, getattr(args, name))
    return estimator


def _refuse_unused(model: Model, args: Namespace, unused: list[str]) -> None:
    if args.wavelength is not None and model is not Model.ARRAY:
        raise CommandError("--wavelength is the unit of --positions; give those too, or leave it out", Exit.USAGE)
    if args.spacing is not None and model is not Model.STEADY:
        unused = [*unused, "spacing"]
    if model.is_planar:
        unused = [*unused, *(name for name in _TIME_FLAGS if getattr(args, name) not in (None, "none"))]
    if unused:
        raise CommandError(f"{flag_of(unused[0])} does not apply with {_FLAGS[model]}; leave it out", Exit.USAGE)


def _checked_band(model: Model, ends: list[float]) -> Any:
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    if not model.is_planar:
        if len(pairs) > 1:
            raise CommandError("--band is given more than once; fit one band at a time", Exit.USAGE)
        return check_band(pairs[0])
    if len(pairs) != 2:
        raise CommandError(f"with {_FLAGS[model]}, give --band LOW HIGH twice: once for each axis", Exit.USAGE)
    for pair in pairs:
        check_band(pair)
    return pairs
