"""Inner loops, and how they are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later runs where that is possible.

    Loops are serial and release the interpreter's lock, so jobs spread them over threads. Numba's own
    parallel loops abort the process when two threads enter them on Windows or macOS.
    """
    loop: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})(function)
    # There may be no folder to write to, or numba may have changed the private classes that this builds on.
    with contextlib.suppress(Exception):
        from neotuning.methods.compiled.code_cache import CodeCache

        loop._cache = CodeCache(function)
    return cast(Function, loop)
