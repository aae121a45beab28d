"""What the package raises and warns. Every message names the cause and the remedy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """An image, file or setting cannot be used as it is."""


class NoPatternError(InputError):
    """The image has no repeating pattern, so it has no wavelength."""


class ShapeletWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `ShapeletWarning` at the user's own line, unless warnings are being collected."""
    collected = _collected.get()
    if collected is not None:
        if message not in collected:
            collected.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("napari_shapelets"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ShapeletWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, which `warnings.catch_warnings` cannot do safely."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def error_message(error: BaseException) -> str:
    """An error as a sentence for a user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other images, or crop this one."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return f"Unexpected {type(error).__name__}: {error}"


def install_hint(extra: str) -> str:
    """The plain `pip` on the user's path may belong to another environment."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f'Run: {python} -m pip install "napari-shapelets[{extra}]"'
