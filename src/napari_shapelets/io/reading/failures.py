"""One plain message for whatever goes wrong in a file, and silence otherwise."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...utils.errors import InputError, install_hint
from .limits import COPY_AGAIN

_LIBRARIES = ("tifffile", "imagecodecs", "PIL", "rsciio", "igor2")
# Warning filters and log levels belong to the whole process, so threads take turns with them.
_TURN = threading.RLock()


class MissingFileError(InputError, FileNotFoundError):
    """There is no file at the path."""


@contextmanager
def failures_explained(path: Path) -> Iterator[None]:
    """Turn any failure into an `InputError` that names the file."""
    opening = f"Cannot read {path}."
    try:
        if path.is_dir():
            raise InputError("It is a folder. Choose a file in it.")
        yield
    except InputError as error:
        raise InputError(f"{opening} {error}") from error.__cause__
    except ImportError as error:
        raise InputError(
            f"{opening} It needs {error.name}, from the optional `formats` extra. "
            + install_hint("formats")
        ) from error
    except FileNotFoundError as error:
        raise MissingFileError(f"{opening} It does not exist. Check the path.") from error
    except PermissionError as error:
        raise InputError(
            f"{opening} Permission is denied. Close any program that has it open, "
            "or copy it to a folder of your own."
        ) from error
    except MemoryError as error:
        raise InputError(
            f"{opening} It is too large for the free memory, or its header is damaged. "
            "Crop it, or export it again."
        ) from error
    # A parser that meets unexpected bytes can raise anything at all.
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"[:200]
        raise InputError(
            f"{opening} It is truncated, or a variant that cannot be read ({cause}). {COPY_AGAIN}"
        ) from error


@contextmanager
def quiet_libraries() -> Iterator[None]:
    with _TURN, warnings.catch_warnings():
        for category in (DeprecationWarning, FutureWarning, ResourceWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", module="|".join(_LIBRARIES))
        levels = {logger: logger.level for logger in map(logging.getLogger, _LIBRARIES)}
        for logger in levels:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            yield
        finally:
            for logger, level in levels.items():
                logger.setLevel(level)
