"""Which files a batch is to analyse."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..export import PARAMETERS
from ..io.atomic import PathLike
from ..io.reading import is_micrograph
from .records import RECORD


def find_sources(inputs: Iterable[PathLike], out: Path) -> tuple[list[Path], list[Path]]:
    """The micrographs among files and folders, each once; and the other files, which are skipped.

    A name that does not exist counts as a micrograph, so that it gets its row with the reason.
    """
    found: dict[Path, None] = {}
    for name in inputs:
        path = Path(os.path.abspath(name))  # noqa: PTH100 (a link keeps its own name and sidecar)
        found.update(dict.fromkeys(_files_under(path, out) if path.is_dir() else [path]))
    found.pop(out / "summary.csv", None)
    wanted = {path: not path.exists() or is_micrograph(path) for path in found}
    return [path for path in found if wanted[path]], [path for path in found if not wanted[path]]


def shown_names(paths: list[Path]) -> list[str]:
    """The paths, less the folders that they all share."""
    try:
        root = Path(os.path.commonpath([path.parent for path in paths]))
    except ValueError:  # They are on different drives.
        return [str(path) for path in paths]
    return [path.relative_to(root).as_posix() for path in paths]


def _files_under(folder: Path, out: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=_natural_order):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            yield path
        elif not (path.is_symlink() or path == out or _holds_results(path)):
            yield from _files_under(path, out)


def _holds_results(folder: Path) -> bool:
    return (folder / RECORD).exists() or all(
        (folder / name).exists() for name in (PARAMETERS, "heatmap.tif")
    )


def _natural_order(path: Path) -> list:
    """So that 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
