"""One file of a batch, from reading to export."""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.errors import collected_warnings, explained
from ..core.tasks import Progress
from ..export import export_results, summary_table
from ..io.atomic import STAGING_PREFIX
from ..structure.analysis import analyze
from .records import Record, digest_of, read_record
from .settings import Settings


@dataclass(frozen=True)
class Outcome:
    source: Path
    folder: Path
    rows: list[dict[str, Any]] = field(default_factory=list)
    error: str = ""
    reused: bool = False


def process(
    source: Path, folder: Path, settings: Settings, progress: Progress | None = None
) -> Outcome:
    """A failure is an outcome too, so that the batch goes on."""
    try:
        content, earlier = digest_of(source), read_record(folder)
        if (
            earlier
            and earlier.content == content
            and earlier.is_complete(folder, settings.record())
        ):
            return Outcome(source, folder, earlier.rows, reused=True)
        rows = _analyse_and_export(source, folder, settings, progress)
        Record(str(source), content, settings.record(), rows).write(folder)
    except Exception as error:
        return Outcome(source, folder, error=explained(error))
    return Outcome(source, folder, rows)


def _analyse_and_export(
    source: Path, folder: Path, settings: Settings, progress: Progress | None
) -> list[dict[str, Any]]:
    with collected_warnings() as warnings:
        image, spacing, wavelength = settings.load(source)
        result = analyze(
            image,
            wavelength=wavelength,
            spacing=spacing,
            reference=settings.reference,
            pattern=settings.pattern,
            misorientation=settings.misorientation,
            progress=progress,
        )
        # Claimed first, so that an interrupted export is known for one, and is redone.
        Record(str(source)).write(folder)
        for leftover in folder.glob(f"{STAGING_PREFIX}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        notes = {"file": str(source), "batch": settings.record(), "warnings": list(warnings)}
        export_results(result, image, folder, title=source.name, notes=notes, overwrite=True)
    table = summary_table(result).assign(warning=" ".join(warnings))
    return json.loads(table.to_json(orient="records", double_precision=15))
