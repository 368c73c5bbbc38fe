"""How kernels are compiled: cached on disk, and free of the GIL so that threads run at once."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Numba notices changes to this function's own file only: see docs/development.md."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def formula(function: Function) -> Function:
    """Plain Python when Python calls it, and compiled into any kernel that does.

    It may not allocate arrays, which spares it the cost of counting references to them.
    """
    register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
    return function
