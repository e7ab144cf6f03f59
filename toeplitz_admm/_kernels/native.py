"""Calling SciPy's BLAS and LAPACK from kernels, with no allocation."""

import ctypes
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from scipy.linalg import cython_lapack

from .interpreter import with_stand_in


def _fortran_integer() -> type[np.integer]:
    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    signature = capsule_name(cython_lapack.__pyx_capi__["dsyevd"])
    return np.int64 if b"int64" in signature or b"long" in signature else np.int32


INTEGER = _fortran_integer()


def routine(library: ModuleType, name: str, n_arguments: int, result: Any = types.void) -> Any:
    """Return a Fortran routine that kernels can call. Every argument is a pointer."""
    # A named symbol can be cached, unlike a ctypes pointer, but must be registered at every import.
    symbol = f"toeplitz_admm_{name}"
    address = get_cython_function_address(library.__name__, name)
    binding.add_symbol(symbol, address)
    returned = None if result is types.void else _c_type(result)
    through_ctypes: Any = ctypes.CFUNCTYPE(returned, *[ctypes.c_void_p] * n_arguments)(address)
    if returned is not None:
        through_ctypes.errcheck = lambda value, *call: np.dtype(result.name).type(value)
    return with_stand_in(types.ExternalFunction(symbol, result(*[types.voidptr] * n_arguments)), through_ctypes)


def _c_type(scalar_type: Any) -> Any:
    return np.ctypeslib.as_ctypes_type(np.dtype(scalar_type.name))


def _by_reference(scalar_type: Any) -> Any:
    """Return a function for kernels that puts a scalar of this type on the stack, and gives its address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    def address(typing_context: Any, value: Any) -> Any:
        return types.voidptr(scalar_type), generate

    c_type = _c_type(scalar_type)
    return with_stand_in(intrinsic(address), lambda value: ctypes.byref(c_type(value)))


integer = _by_reference(types.int64 if INTEGER is np.int64 else types.int32)
real = _by_reference(types.float64)
single = _by_reference(types.float32)
letter = _by_reference(types.uint8)
