"""Which files a batch is to analyse."""

# ruff: noqa: PTH110, PTH112

import os
import re
from collections.abc import Iterable, Iterator
from os.path import (
    exists,
    isdir,
)  # Unlike Path's methods, they do not raise where access is denied.
from pathlib import Path

from ..io.atomic import PathLike, expanded
from ..io.export import PARAMETERS
from ..io.reading import is_micrograph
from .records import RECORD


def absolute(path: PathLike) -> Path:
    """Not resolved, so that a link keeps its own name and sidecar."""
    return Path(os.path.abspath(expanded(path)))  # noqa: PTH100


def find_sources(inputs: Iterable[PathLike], out: Path) -> tuple[list[Path], list[Path]]:
    """The micrographs among files and folders, each once; and the other files, which are skipped.

    What is missing or cannot be read counts as a micrograph, to get its row with the reason.
    """
    found: dict[Path, None] = {}
    for name in inputs:
        path = absolute(name)
        found.update(dict.fromkeys(_files_under(path, out) if isdir(path) else [path]))
    found.pop(out / "summary.csv", None)
    wanted = {path: isdir(path) or not exists(path) or is_micrograph(path) for path in found}
    return [path for path in found if wanted[path]], [path for path in found if not wanted[path]]


def shown_names(paths: list[Path]) -> list[str]:
    """The paths, less the folders that they all share."""
    try:
        root = Path(os.path.commonpath([path.parent for path in paths]))
    except ValueError:  # They are on different drives.
        return [str(path) for path in paths]
    return [path.relative_to(root).as_posix() for path in paths]


def _files_under(folder: Path, out: Path) -> Iterator[Path]:
    try:
        paths = sorted(folder.iterdir(), key=natural_order)
    except OSError:
        yield folder
        return
    for path in paths:
        if path.name.startswith("."):
            continue
        if not isdir(path):
            yield path
        elif not (path.is_symlink() or path == out or _holds_results(path)):
            yield from _files_under(path, out)


def _holds_results(folder: Path) -> bool:
    return exists(folder / RECORD) or all(
        exists(folder / name) for name in (PARAMETERS, "heatmap.tif")
    )


def natural_order(path: Path) -> tuple[list, str]:
    """So that 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)
