"""Compiling a kernel as its module loads, and keeping the result where that can be written."""

import gc
from collections.abc import Callable
from typing import Any

from numba import njit, types
from numba.extending import intrinsic


def compiled(signature: str, allocates: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator. Numba notices a stale cache only by the kernel's own file, so clear it after a change here.

    A kernel that `allocates` no array need not count references to any, and so compiles and runs much faster.
    """
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}

    def decorate(function: Callable[..., Any]) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of small objects, and searching them for cycles is slow.
        try:
            return njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # Neither the package nor the user's cache folder can be written.
            return njit(signature, **options)(function)
        finally:
            if collecting:
                gc.enable()

    return decorate


def _marker(*attributes: str) -> Callable[[], None]:
    """Something that a kernel calls to give itself these LLVM attributes."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for attribute in attributes:
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    marker: Callable[..., None] = intrinsic(lambda typing_context: (types.none(), mark))
    return marker


never_inline = _marker("noinline")
"""Keeps a long, vectorised loop from being compiled again at every place that calls it."""
keep_small = _marker("noinline", "optsize")
"""The same for a kernel whose own loops are short, so that unrolling them would only cost time to compile."""
