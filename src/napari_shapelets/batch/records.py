"""The note in each image's folder that lets a batch resume."""

import hashlib
import itertools
import json
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..io.atomic import replacing
from ..io.export import FILES
from ..utils.errors import InputError

RECORD = "batch.json"
FORMAT, VERSION = "napari-shapelets batch", 1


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

    def is_complete(self, folder: Path, settings: dict[str, Any]) -> bool:
        present = all((folder / name).is_file() for name in FILES)
        return bool(self.content) and self.settings == settings and present

    def is_current(self, folder: Path, settings: dict[str, Any]) -> bool:
        """Whether it is complete, and its file is as it was."""
        with suppress(InputError):
            return self.is_complete(folder, settings) and self.content == digest_of(
                Path(self.source)
            )
        return False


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
    records = {folder: read_record(folder) for folder in sorted(out.iterdir())}
    return {folder: record for folder, record in records.items() if record is not None}


def assign_folders(sources: list[Path], out: Path) -> list[Path]:
    """For each file, the folder that it had before, or else a free name like its own."""
    records = records_in(out)
    earlier = {Path(record.source): folder for folder, record in records.items()}
    gone = {
        (Path(record.source).name, record.content): folder
        for folder, record in records.items()
        if not os.path.lexists(record.source)
    }
    names_gone = {name for name, _ in gone}
    # Names that differ in case alone are one name on Windows and macOS.
    taken = {"summary.csv", *(path.name.casefold() for path in out.iterdir())}
    for source in sources:
        if source not in earlier and source.name in names_gone:  # It may have been moved.
            with suppress(InputError, KeyError):
                earlier[source] = gone.pop((source.name, digest_of(source)))
        if source not in earlier:
            stem = safe_name(source.stem)
            names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            earlier[source] = out / name
    return [earlier[source] for source in sources]


def safe_name(name: str) -> str:
    """A name that any file system takes for one folder."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", name)
    name = (
        name.encode()[:120].decode(errors="ignore").strip(" .") or "image"
    )  # Limits are in bytes.
    return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", name)  # Windows' devices.


def digest_of(source: Path) -> str:
    """Of the file and of its sidecar, which may hold its pixel size."""
    digest = hashlib.sha256()
    try:
        if source.is_dir():  # Only one that could not be listed is a source; this gives the cause.
            os.scandir(source).close()
        sidecars = {source.with_suffix(suffix) for suffix in (".txt", ".TXT")} - {source}
        for path in [source, *sorted(filter(Path.is_file, sidecars))]:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(
            f"Cannot read {source}: {error.strerror}. Check the path, and that you may read it."
        ) from error
    return digest.hexdigest()
