"""Running a kernel's source as plain Python, with the arithmetic and the results of its compiled form."""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from time import perf_counter, thread_time
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from numba.extending import is_jitted
from numpy import ndarray

_IMAGINARY_UNIT = np.complex128(1j)
_STAND_INS: dict[int, tuple[Any, Callable[..., Any]]] = {}
# The thread's own time decides, so that a busy machine compiles no sooner. The wall's is quicker to read.
_deadlines: ContextVar[tuple[float, float]] = ContextVar("deadlines", default=(np.inf, np.inf))


class Abandoned(Exception):
    """An interpreted call was given up, and its arguments are as they were before it."""


class _Overdue(Exception):
    """An interpreted call has passed its deadline."""


def with_stand_in(compiled_only: Any, stand_in: Callable[..., Any]) -> Any:
    """Return something that only compiled code can call, having noted what interpreted kernels call in its place."""
    _STAND_INS[id(compiled_only)] = compiled_only, stand_in  # Kept alive, so that its id stays its own.
    return compiled_only


class PlainKernel:
    """A copy of a kernel in which every kernel that it reaches is plain Python too."""

    def __init__(self, kernel: Any) -> None:
        self.reached: dict[Any, FunctionType] = {}
        self._function = self._plain(kernel)

    def run(self, *arguments: Any) -> Any:
        """Call the kernel. NumPy's scalars give inf and NaN as compiled code does, where Python's would raise."""
        with np.errstate(all="ignore"):
            return _each_leaf(_python_scalar, self._function(*_each_leaf(_numpy_scalar, arguments)))

    def attempt(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        """Call the kernel, or raise `Abandoned` if it takes too long or Python refuses what compiled code allows."""
        before = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
        token = _deadlines.set((perf_counter() + seconds, thread_time() + seconds))
        try:
            return self.run(*arguments)
        except (_Overdue, ArithmeticError, IndexError, ValueError) as error:
            for array, content in before:
                if array.tobytes() != content.tobytes():  # Other threads may be reading the inputs.
                    array[...] = content
            raise Abandoned from error
        finally:
            _deadlines.reset(token)

    def _plain(self, value: Any) -> Any:
        if id(value) in _STAND_INS:
            return _STAND_INS[id(value)][1]
        if not is_jitted(value):
            return _numpy_scalar(value)
        if value not in self.reached:
            source = value.py_func
            names = source.__globals__ | {"range": range_before_deadline, "complex": _complex}
            code = source.__code__.replace(co_consts=tuple(map(_numpy_scalar, source.__code__.co_consts)))
            self.reached[value] = FunctionType(code, names, closure=source.__closure__)
            for name in source.__globals__.keys() & set(_names_in(code)):
                names[name] = self._plain(source.__globals__[name])
        return self.reached[value]


def arrays_in(values: tuple[Any, ...]) -> Iterator[ndarray]:
    """Yield the arrays in nested tuples."""
    for value in values:
        if isinstance(value, ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def range_before_deadline(*limits: int) -> range:
    """Stand in for `range`. All long work starts loops, so no kernel needs to watch the clock itself."""
    on_wall, in_thread = _deadlines.get()
    if perf_counter() > on_wall and thread_time() > in_thread:
        raise _Overdue
    return range(*limits)


def _complex(real: Any, imaginary: Any = 0.0) -> Any:
    """Stand in for `complex`, with NumPy's arithmetic and for arrays too."""
    return real + _IMAGINARY_UNIT * imaginary


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _each_leaf(convert: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return convert(value)
    return tuple.__new__(type(value), [_each_leaf(convert, part) for part in value])


def _numpy_scalar(value: Any) -> Any:
    return np.array(value)[()] if type(value) in (float, complex) else value


def _python_scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
