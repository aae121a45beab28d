"""One file of a batch, from reading to export."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.result import Analysis
from ..io.atomic import remove_leftovers
from ..io.export import export_results, pooled_heatmap_of, summary_table
from ..io.folders import earlier_kept, read_parameters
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
    """A failure is an outcome too, so that the batch goes on. It leaves the folder as it was."""
    try:
        record = Record(str(source), digest_of(source), settings.record())
        earlier = read_record(folder)
        if (
            earlier
            and (earlier.content, earlier.settings) == (record.content, record.settings)
            and earlier.has_export(folder)
        ):
            if earlier.source != record.source:
                replace(earlier, source=record.source).write(folder)
            return Outcome(source, folder, earlier.rows, reused=True)
        with collected_warnings() as warnings:
            result, image = settings.analyze(source, progress)
            if earlier is None:  # Claimed first, so that an interrupted export is known for one.
                Record(record.source).write(folder)
            remove_leftovers(folder)
            notes = {**record.notes(), "warnings": list(warnings)}
            can_remake = _can_remake_maps(folder, record)
            with earlier_kept(folder, lambda path: not (can_remake and path.suffix == ".tif")):
                export_results(
                    result, image, folder, title=source.name, notes=notes, overwrite=True
                )
        rows = _rows(result, warnings)
        replace(record, rows=rows).write(folder)
    except Exception as error:
        return Outcome(source, folder, error=error_message(error))
    return Outcome(source, folder, rows)


def _can_remake_maps(folder: Path, record: Record) -> bool:
    """Whether this version made the folder's maps, in a batch and from this very image.

    They are large, and then follow from the options that are kept with its tables.
    """
    parameters = read_parameters(folder)
    made_from = parameters.get("notes", {}).get("content"), parameters.get("version")
    return made_from == (record.content, record.settings["version"])


def _rows(result: Analysis, warnings: list[str]) -> list[dict[str, Any]]:
    frames = [result.frame(index) for index in result.table["frame"]]
    table = summary_table(result).assign(
        mean_response_distance=[_mean_inside(frame.distance, frame) for frame in frames],
        mean_pooled_distance=[_mean_inside(pooled_heatmap_of(frame), frame) for frame in frames],
        headline=[frame.headline for frame in frames],
        warning=" ".join(warnings),
    )
    return json.loads(table.to_json(orient="records", double_precision=15))


def _mean_inside(distance: NDArray | None, frame: Analysis) -> float:
    """It depends on the reference, and so ranks a series against a saved one."""
    if distance is None or frame.wavelength is None or np.isnan(distance).all():
        return np.nan
    values = clear_of_rim(distance, frame.wavelength, frame.spacing or (1, 1))
    return float(values.mean(dtype=float))
