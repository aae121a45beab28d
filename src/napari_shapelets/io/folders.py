"""Folders of results, which users keep their own files in too.

`parameters.json` lists the files that this package wrote there. No other file is ever replaced.
"""

import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..utils.errors import warn
from .atomic import staged

PARAMETERS = "parameters.json"
EXPORT, COMPARISON = "napari-shapelets export", "napari-shapelets comparison"
VERSION = 1

CORE_MAPS = (
    *("distance", "heatmap", "order", "orientation", "grains", "pattern_map", "mask", "analysed"),
    "reference",
)
CORE_FILES = (
    *(f"{name}.tif" for name in CORE_MAPS),
    *(f"{name}.csv" for name in ("summary", "defects", "grains", "correlation")),
    "report.png",
    "report.pdf",
)
"""Every export has these under these names, and the exports of 0.1 have no list of files."""


def read_parameters(folder: Path) -> dict[str, Any]:
    """Empty unless this package wrote them."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        parameters = json.loads((folder / PARAMETERS).read_bytes())
        if parameters["format"] in (EXPORT, COMPARISON):
            return parameters
    return {}


def written_files(folder: Path) -> dict[str, str]:
    """For the usual name of each file that this package wrote in a folder, the name that it got."""
    parameters = read_parameters(folder)
    if not parameters:
        return {}
    listed = parameters.get("files")
    if not isinstance(listed, dict):
        listed = {name: name for name in CORE_FILES}
    inside = {usual: name for usual, name in listed.items() if Path(str(name)).name == name}
    return {**inside, PARAMETERS: PARAMETERS}


def is_whole(folder: Path) -> bool:
    """Whether every file that this package wrote in a folder is still there."""
    return all((folder / name).is_file() for name in written_files(folder).values())


def numbered_names(stem: str, suffix: str = "") -> Iterator[str]:
    """dots.csv, dots-2.csv, dots-3.csv and so on."""
    yield stem + suffix
    yield from (f"{stem}-{number}{suffix}" for number in itertools.count(2))


def free_path(path: Path) -> Path:
    """The path itself, or else the first like it at which there is nothing."""
    paths = map(path.with_name, numbered_names(path.stem, path.suffix))
    return next(each for each in paths if not os.path.lexists(each))


@contextmanager
def writing_folder(
    folder: Path, kind: str, names: Sequence[str], parameters: Mapping[str, Any], overwrite: bool
) -> Iterator[dict[str, Path]]:
    """Give a path to write each named file at; then move them all into `folder`, or none.

    With `overwrite` they replace the files written here before. A user's own file stays, and
    the new one gets a number added to its name.
    """
    earlier = written_files(folder)
    files = {
        name: name if name in CORE_FILES else earlier.get(name) or free_path(folder / name).name
        for name in names
    }
    record = {
        "format": kind,
        "format_version": VERSION,
        "version": version("napari-shapelets"),
        **parameters,
        "files": files,
    }
    with staged(folder, [*files.values(), PARAMETERS], overwrite) as staging:
        yield {usual: staging / name for usual, name in files.items()}
        text = json.dumps(record, indent=2, default=_plain)
        (staging / PARAMETERS).write_text(text + "\n", "ascii")
    for outdated in set(earlier.values()) - {*files.values(), PARAMETERS}:
        with suppress(OSError):
            (folder / outdated).unlink()
    for usual, name in files.items():
        if name != usual and usual not in earlier:
            warn(f"{folder / usual} is your own file, so that result is in {name}.")


@contextmanager
def earlier_kept(folder: Path, is_wanted: Callable[[Path], bool]) -> Iterator[None]:
    """Copy results that are about to be replaced into a new subfolder, "earlier".

    It gets those that are wanted, and any that the user has changed since they were written.
    """
    paths = [path for name in written_files(folder).values() if (path := folder / name).is_file()]
    written = (folder / PARAMETERS).stat().st_mtime if paths else 0  # It is the last to be written.
    paths = [path for path in paths if is_wanted(path) or path.stat().st_mtime > written]
    copy = free_path(folder / "earlier")
    try:
        if paths:
            names = list({PARAMETERS, *(path.name for path in paths)})
            with staged(copy, names, overwrite=False) as new:
                for name in names:
                    shutil.copy2(folder / name, new)
        yield
    except Exception:  # Nothing was replaced.
        shutil.rmtree(copy, ignore_errors=True)
        raise


def _plain(value: object) -> object:
    """What JSON lacks: NumPy's numbers stay numbers, and paths and dates become text."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
