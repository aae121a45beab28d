"""One file of a batch, from reading to export."""

import json
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.pipeline import analyze
from ..analysis.result import Analysis
from ..io.atomic import STAGING_PREFIX
from ..io.export import export_results, summary_table
from ..shapelets.contrast import clear_of_rim
from ..utils.errors import collected_warnings, error_message
from ..utils.tasks import Progress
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
            if earlier.source != str(source):
                replace(earlier, source=str(source)).write(folder)
            return Outcome(source, folder, earlier.rows, reused=True)
        rows = _analyse_and_export(source, folder, settings, progress)
        Record(str(source), content, settings.record(), rows).write(folder)
    except Exception as error:
        return Outcome(source, folder, error=error_message(error))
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
    frames = [result.frame(index) for index in result.table["frame"]]
    table = summary_table(result).assign(
        mean_response_distance=[_mean_distance(frame) for frame in frames],
        headline=[frame.headline for frame in frames],
        warning=" ".join(warnings),
    )
    return json.loads(table.to_json(orient="records", double_precision=15))


def _mean_distance(frame: Analysis) -> float:
    """The one measurement that depends on the reference, by which a series is ranked against it."""
    if frame.wavelength is None or np.isnan(frame.distance).all():
        return np.nan
    values = clear_of_rim(frame.distance, frame.wavelength, frame.spacing or (1, 1))
    return float(values.mean(dtype=float))
