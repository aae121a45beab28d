"""Everything that an analysis found, as files for a lab report."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..analysis.result import Analysis
from ..preprocessing.prepare import prepare_image
from ..shapelets.reference import Reference
from ..utils.errors import InputError, NoPatternError
from ..utils.units import spacing_in_nm
from .atomic import PathLike, expanded, staged
from .maps import write_map
from .tables import write_table

FORMAT, VERSION = "napari-shapelets export", 1
PARAMETERS = "parameters.json"

_MAPS = ("distance", "heatmap", "order", "orientation", "grains", "pattern_map", "mask", "analysed")
FILES = (
    *(f"{name}.tif" for name in (*_MAPS, "reference")),
    *(f"{name}.csv" for name in ("summary", "defects", "grains", "correlation")),
    "report.png",
    "report.pdf",
    PARAMETERS,
)


def export_results(
    result: Analysis,
    image: Any,
    folder: PathLike,
    *,
    title: str | None = None,
    notes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the maps as TIFF, the tables as CSV, the parameters as JSON, and a one-page report.

    Parameters
    ----------
    result, image
        An analysis, and the image that it was made from.
    folder
        Made if it is missing. If anything fails, nothing in it changes.
    title
        The report's heading; by default the folder's name.
    notes
        Anything else to keep in the JSON file, such as the sample's name.
    overwrite
        Replace the files of an earlier export, rather than raise `InputError`.
    """
    from ..plots.report import report  # Matplotlib is slow to import.

    folder = expanded(folder)
    picture = _last_frame(image, result)
    spacing_nm = spacing_in_nm(result.spacing, result.unit)
    with staged(folder, FILES, overwrite) as staging:
        maps = {name: getattr(result, name) for name in _MAPS}
        for name, values in {**maps, "reference": _painted(result)}.items():
            write_map(values, staging / f"{name}.tif", spacing_nm)
        write_table(summary_table(result), staging / "summary.csv")
        write_table(_with_unit(result.defects, result.unit), staging / "defects.csv")
        write_table(_with_unit(result.grain_table, result.unit), staging / "grains.csv")
        write_table(_with_unit(result.correlation, result.unit), staging / "correlation.csv")
        figure = report(result, picture, title or folder.resolve().name)
        figure.savefig(staging / "report.png", dpi=200)
        figure.savefig(staging / "report.pdf", dpi=200)
        record = json.dumps(_parameters(result, notes), indent=2, default=_plain)
        (staging / PARAMETERS).write_text(record + "\n", "ascii")
    return [folder / name for name in FILES]


def summary_table(result: Analysis) -> pd.DataFrame:
    """A row for each frame, with the reasons for its empty cells."""
    frames = [result.frame(index) for index in result.table["frame"]]
    return result.table.assign(
        missing=[" ".join(dict.fromkeys(frame.missing.values())) for frame in frames]
    )


def _last_frame(image: Any, result: Analysis) -> NDArray:
    try:
        values = prepare_image(image, True).values
    except NoPatternError:
        return np.zeros(result.mask.shape[-2:])
    if values.shape != result.mask.shape:
        raise InputError(
            f"The image has shape {values.shape} but the analysis has {result.mask.shape}. "
            "Give the image that was analysed."
        )
    return np.asarray(values[(-1,) * (values.ndim - 2)])


def _painted(result: Analysis) -> NDArray:
    labels = 0 if isinstance(result.reference, Reference) else np.asarray(result.reference)
    return np.broadcast_to(labels, result.mask.shape)


def _with_unit(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Column names that say their unit, as a file is read far from its documentation."""
    unit = unit.replace("µ", "u").replace("μ", "u").replace("Å", "angstrom")
    units = {
        "area": f"{unit}2",
        "equivalent_diameter": unit,
        "distance": unit,
        "burgers_row": unit,
        "burgers_column": unit,
        "orientation": "deg",
    }
    return table.rename(columns={name: f"{name}_{each}" for name, each in units.items()})


def _plain(value: object) -> object:
    """What JSON lacks: NumPy's numbers stay numbers, and paths and dates become text."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _parameters(result: Analysis, notes: Mapping[str, Any] | None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "version": version("napari-shapelets"),
        "shape": result.mask.shape,
        "spacing": result.spacing,
        "unit": result.unit,
        "wavelength": result.wavelength,
        **result.settings,
        "pattern_codes": Analysis.PATTERNS,
        "missing": result.missing,
        "notes": dict(notes or {}),
    }
