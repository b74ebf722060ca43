"""Compiling a kernel as its module loads, and keeping the result where that can be written."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(signature: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator. Numba notices a stale cache only by the kernel's own file, so clear it after a change here."""
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # Neither the package nor the user's cache folder can be written.
            return njit(signature, **options)(function)

    return decorate
