"""The note in each image's folder that lets a batch resume."""

import hashlib
import json
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..io.atomic import STAGING_PREFIX, replacing
from ..io.folders import COMPARISON, is_whole, numbered_names, read_parameters
from ..io.reading import parts_of, sidecars_of
from ..utils.errors import InputError

RECORD = "batch.json"
FORMAT, VERSION = "napari-shapelets batch", 1
_COMPARISON_FOLDER = "comparison"
# In bytes. With the files inside it, a path should stay within the 260 letters of Windows.
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Record:
    source: str
    content: str = ""
    """A digest of the file; empty until its export is complete."""
    settings: dict[str, Any] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)

    def write(self, folder: Path) -> None:
        with replacing(folder / RECORD) as path:
            path.write_text(json.dumps({"format": FORMAT, "version": VERSION, **asdict(self)}))

    def notes(self) -> dict[str, Any]:
        """What its export says of itself."""
        return {"file": self.source, "content": self.content, "batch": self.settings}

    def has_export(self, folder: Path) -> bool:
        """Whether the folder holds the whole export that these rows came with."""
        notes = read_parameters(folder).get("notes", {})
        return (
            notes.get("batch") == self.settings
            and notes.get("content", self.content) == self.content
            and is_whole(folder)
        )


def read_record(folder: Path) -> Record | None:
    """None if the folder is not a batch's, in which case it is never written to."""
    try:
        stored = json.loads((folder / RECORD).read_bytes())
        known = stored.pop("format") == FORMAT and stored.pop("version") <= VERSION
        record = Record(**stored)
        return record if known and isinstance(record.source, str) else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def records_in(out: Path) -> dict[Path, Record]:
    """By folder. Of a folder and the user's copy of it, the one with the shorter name counts."""
    by_source: dict[str, tuple[Path, Record]] = {}
    for folder in sorted(out.iterdir(), key=lambda path: (len(path.name), path.name)):
        if (record := read_record(folder)) is not None:
            by_source.setdefault(record.source, (folder, record))
    return dict(by_source.values())


def comparison_folder(out: Path) -> Path:
    """The one written before; or else a name that neither an image nor the user has taken."""
    return next(
        folder
        for folder in map(out.joinpath, numbered_names(_COMPARISON_FOLDER))
        if read_parameters(folder).get("format") == COMPARISON or _is_unused(folder)
    )


def _is_unused(folder: Path) -> bool:
    """It is not there, or holds only what a killed run had begun to write."""
    with suppress(OSError):
        return all(path.name.startswith(STAGING_PREFIX) for path in folder.iterdir())
    return not os.path.lexists(folder)


def assign_folders(sources: list[Path], out: Path) -> list[Path]:
    """For each file, the folder that it had before, or else a free name like its own."""
    records = records_in(out)
    earlier = {Path(record.source): folder for folder, record in records.items()}
    given = set(sources)
    others: dict[str, dict[Path, Record]] = {}
    for folder, record in records.items():
        if Path(record.source) not in given:
            others.setdefault(Path(record.source).name, {})[folder] = record
    # Names that differ in case alone are one name on Windows and macOS.
    taken = {"summary.csv", _COMPARISON_FOLDER, *(path.name.casefold() for path in out.iterdir())}
    for source in sources:
        namesakes = others.get(source.name, {})
        if source not in earlier and (former := _former_folder(source, namesakes)):
            earlier[source] = former
            del namesakes[former]
        if source not in earlier:
            names = numbered_names(safe_name(source.stem))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            earlier[source] = out / name
    return [earlier[source] for source in sources]


def _former_folder(source: Path, namesakes: dict[Path, Record]) -> Path | None:
    """That of the same file at another path: it was moved, or its folder was copied or linked."""
    with suppress(InputError, OSError):
        content = digest_of(source) if namesakes else None
        for folder, record in namesakes.items():
            was = Path(record.source)
            is_moved = was.parent.name == source.parent.name or not os.path.lexists(was)
            if record.content == content and (is_moved or was.samefile(source)):
                return folder
    return None


def safe_name(name: str) -> str:
    """A name that any file system takes for one folder."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", name)
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").strip(" .") or "image"
    return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", name)  # Windows' devices.


def digest_of(source: Path) -> str:
    """Of the file and of its sidecar, which may hold its pixel size."""
    digest = hashlib.sha256()
    try:
        if source.is_dir():  # Only one that could not be listed is a source; this gives the cause.
            os.scandir(source).close()
        for path in [source, *parts_of(source), *filter(Path.is_file, sidecars_of(source))]:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(
            f"Cannot read {source}: {error.strerror}. Check the path, and that you may read it."
        ) from error
    return digest.hexdigest()
