"""Which files a batch is to analyse, and why it leaves out the others."""

# Unlike Path's methods, the functions of os.path do not raise where access is denied.
# ruff: noqa: PTH100, PTH110, PTH112, PTH114, PTH207

import glob
import os
import re
from collections.abc import Iterable, Iterator
from os.path import exists, isdir, islink, lexists, realpath
from pathlib import Path

from ..io.atomic import STAGING_PREFIX, PathLike, expanded
from ..io.figures import is_figure
from ..io.folders import written_files
from ..io.reading import is_micrograph, parts_of, sidecars_of
from .records import RECORD, read_record
from .summary import SUMMARY, is_summary

# What macOS leaves in every folder, and our own unfinished writes: nobody's data.
_LITTER = ("._", ".DS_Store", STAGING_PREFIX)


def absolute(path: PathLike) -> Path:
    """Not resolved, so that a link keeps its own name and sidecar."""
    return Path(os.path.abspath(expanded(path)))


def find_sources(
    inputs: Iterable[PathLike], out: Path, sheet: Path | None = None
) -> tuple[list[Path], dict[Path, str]]:
    """The micrographs among files, folders and wildcards, each once; and why the rest is skipped.

    What is missing or cannot be read counts as a micrograph, to get its row with the reason.
    """
    search = _Search(out)
    for name in inputs:
        for path in _matches(absolute(name)):
            search.add(path)
    # Links come last, so that a folder that is there twice goes by its real name.
    while search.links:
        search.add(search.links.pop(0))
    parts = {path for source in search.sources for path in parts_of(source)}
    sources = [path for path in search.sources if path != sheet and path not in parts]
    sidecars = {path for source in sources for path in sidecars_of(source)}
    used = {sheet, *sidecars}
    return sources, {path: why for path, why in search.skipped.items() if path not in used}


def skipped_text(skipped: dict[Path, str]) -> list[str]:
    """A sentence for each reason, which names all that was skipped for it."""
    names: dict[str, list[str]] = {}
    for name, reason in zip(shown_names(list(skipped)), skipped.values(), strict=True):
        names.setdefault(reason, []).append(name)
    return [f"Skipped ({reason}): {', '.join(each)}." for reason, each in names.items()]


def shown_names(paths: list[Path]) -> list[str]:
    """The paths, less the folders that they all share."""
    try:
        root = Path(os.path.commonpath([path.parent for path in paths]))
    except ValueError:  # They are on different drives, or there are none.
        return [str(path) for path in paths]
    return [path.relative_to(root).as_posix() for path in paths]


def natural_order(path: Path) -> tuple[list, str]:
    """So that 2 comes before 10."""
    parts = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def _matches(path: Path) -> list[Path]:
    """Expand * and ?, which the shells of Windows leave to the program. Brackets are literal."""
    if lexists(path):
        return [path]
    found = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    return sorted(map(Path, found), key=natural_order) or [path]


class _Search:
    def __init__(self, out: Path) -> None:
        self.sources: dict[Path, None] = {}
        self.skipped: dict[Path, str] = {}
        self.links: list[Path] = []
        self._out = out
        self._searched: dict[str, Path] = {}

    def add(self, path: Path) -> None:
        if isdir(path):
            self._add_folder(path)
        elif not exists(path):
            self.sources[path] = None
        elif path.name in _own_files(path.parent):
            self.skipped[path.parent / "*"] = "earlier results"
        elif path.match(SUMMARY.replace(".", "*.")) and is_summary(path):
            self.skipped[path] = "earlier results"
        elif not is_micrograph(path):
            self.skipped[path] = "not a micrograph"
        elif is_figure(path):
            self.skipped[path] = "a saved figure"
        else:
            self.sources[path] = None

    def _add_folder(self, folder: Path) -> None:
        if first := self._searched.get(realpath(folder)):
            if first != folder:
                self.skipped[folder] = f"the same folder as {first}"
            return
        self._searched[realpath(folder)] = folder
        try:
            paths = sorted(folder.iterdir(), key=natural_order)
        except OSError:
            self.sources[folder] = None
            return
        for path in paths:
            if path.name.startswith(_LITTER):
                continue
            if reason := self._reason_to_skip(path):
                self.skipped[path] = reason
            elif isdir(path) and islink(path):
                self.links.append(path)
            else:
                self.add(path)

    def _reason_to_skip(self, path: Path) -> str:
        if path.name.startswith("."):
            return "hidden"
        if isdir(path) and realpath(path) == realpath(self._out):
            return "the folder for the results"
        if isdir(path) and Path(realpath(path.parent)).is_relative_to(realpath(path)):
            return "a link to a folder above it"
        return ""


def _own_files(folder: Path) -> Iterator[str]:
    """The names of the results in a folder. Whatever else is in it may be a micrograph."""
    yield from written_files(folder).values()
    if read_record(folder):
        yield RECORD
