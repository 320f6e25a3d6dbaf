"""Compiles hot loops with numba, and keeps the machine code between runs."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event

from twin.kernel_cache import compile_cached
from twin.notices import announce_compile
from twin.numba_internals import IS_TESTED, TESTED_VERSIONS

if IS_TESTED:
    from twin.numba_internals.options import INNER, KERNEL, LEAN_KERNEL
else:
    INNER = KERNEL = LEAN_KERNEL = {}

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath but the promises that no value is infinite or NaN.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy"}
# Unless `forceinline` is given, numba takes it from the first caller. A large kernel would then be copied
# into all of its callers, which is slow to compile.
_CALLED_FROM_PYTHON = {"nogil": True, "forceinline": False}


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        announce_compile()
        if not IS_TESTED:
            _note_untested()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """Compiles a function on first use."""
    return compile_cached(function, _OPTIONS | KERNEL | _CALLED_FROM_PYTHON)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so counts no references to the arrays it is passed."""
    return compile_cached(function, _OPTIONS | LEAN_KERNEL | _CALLED_FROM_PYTHON)


def inner(function: Function) -> Function:
    """A lean kernel that only other kernels call. It is stored as part of them."""
    return numba.njit(**_OPTIONS, **INNER)(function)


def inline(function: Function) -> Function:
    """An inner kernel that is small enough to copy into its callers."""
    return numba.njit(**_OPTIONS, **INNER, forceinline=True)(function)


@cache
def _note_untested() -> None:
    logging.getLogger(__name__).warning(
        "note: numba %s is not tested, so compiling and planning are slower; `pip install numba==%s` helps",
        numba.__version__,
        TESTED_VERSIONS[-1],
    )
