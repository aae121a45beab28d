"""Writing files so that a failure leaves the old ones, and nothing is replaced unasked."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ..core.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

STAGING_PREFIX = ".shapelets-partial-"


class ExistsError(InputError, FileExistsError):
    """Writing would replace a file."""


@contextmanager
def staged(folder: Path, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Give a directory to write the named files in; once all are written, move them to `folder`."""
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not overwrite:
        raise ExistsError(
            f"{folder / taken[0]} already exists. Choose another place, or ask to overwrite it."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=folder) as staging:
            yield Path(staging)
            for name in names:
                Path(staging, name).replace(folder / name)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. Choose a folder that you can "
            "write to and that has room, and close any program that has the files open."
        ) from error


@contextmanager
def replacing(path: PathLike, overwrite: bool = True) -> Iterator[Path]:
    """`staged`, for one file."""
    path = Path(path).expanduser()
    with staged(path.parent, [path.name], overwrite) as staging:
        yield staging / path.name
