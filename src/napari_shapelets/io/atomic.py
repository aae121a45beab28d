"""Writing files so that a failure leaves the old ones, and nothing is replaced unasked."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from ..utils.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

STAGING_PREFIX = ".shapelets-partial-"


class ExistsError(InputError, FileExistsError):
    """Writing would replace a file."""


def expanded(path: PathLike) -> Path:
    # `Path.expanduser` would raise for a file called "~copy.npz".
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_free(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    for path in (folder / name for name in names):
        if os.path.isdir(path):  # noqa: PTH112 (`Path.is_dir` can raise)
            raise ExistsError(f"{path} is a folder, not a file. Move it, or choose another name.")
        if os.path.lexists(path) and not overwrite:
            raise ExistsError(
                f"{path} already exists. Choose another place, or give overwrite=True."
            )


@contextmanager
def staged(folder: Path, names: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Give a directory to write the named files in; once all are written, move them to `folder`."""
    check_free(folder, names, overwrite)
    # Not from `tempfile`: on Windows, files made in its folders stay private when moved out.
    staging = folder / f"{STAGING_PREFIX}{secrets.token_hex(4)}"
    is_new = not os.path.lexists(folder)
    try:
        (staging / "new").mkdir(parents=True)
        yield staging / "new"
        check_free(folder, names, overwrite)  # Writing takes time, in which a file can appear.
        _move_in(staging, folder, names)
        is_new = False
    except ExistsError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. Choose a folder that you can "
            "write to and that has room, and close any program that has the files open."
        ) from error
    finally:
        shutil.rmtree(staging / "new", ignore_errors=True)
        with suppress(OSError):
            staging.rmdir()  # It stays if it holds old files that could not be put back.
            if is_new:
                folder.rmdir()


@contextmanager
def replacing(path: PathLike, overwrite: bool = True) -> Iterator[Path]:
    """`staged`, for one file."""
    path = expanded(path)
    with staged(path.parent, [path.name], overwrite) as staging:
        yield staging / path.name


def remove_leftovers(folder: Path) -> None:
    """Remove what killed runs had begun to write. Only for a folder that is all our own."""
    for leftover in folder.glob(f"{STAGING_PREFIX}*"):
        shutil.rmtree(leftover, ignore_errors=True)


def _move_in(staging: Path, folder: Path, names: Sequence[str]) -> None:
    """All or none: on Windows, one table that is open in a spreadsheet cannot be replaced."""
    old = [name for name in names if len(names) > 1 and os.path.lexists(folder / name)]
    moves = [(folder / name, staging / name) for name in old]
    moves += [(staging / "new" / name, folder / name) for name in names]
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves if len(names) > 1 else []):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.replace(source)
        raise
    for name in old:
        (staging / name).unlink()
