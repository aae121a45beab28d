"""Compiling the search's inner loops with Numba."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable, **options: Any) -> Any:
    """Compile a function on its first call, and keep the machine code on disk where possible."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # Neither the installation nor the home folder can be written to.
        return numba.njit(function, **options)
