"""Everything that an analysis found, as files for a lab report."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tifffile
from numpy.typing import NDArray

from ..analysis.comparison import main_keys
from ..analysis.heatmaps import POOLED_TITLE, shown_heatmap
from ..analysis.result import Analysis
from ..analysis.summary import FIRST_KEYS
from ..shapelets.contrast import without_rim
from ..shapelets.reference import Reference
from ..structure.tables import lie_on
from ..utils.units import spacing_in_nm
from .atomic import PathLike, check_free, expanded
from .figures import PRINT_DPI, write_figure
from .folders import (
    CORE_FILES,
    CORE_MAPS,
    EXPORT,
    PARAMETERS,
    read_parameters,
    writing_folder,
    written_files,
)
from .maps import write_map
from .panels import picture_of
from .tables import write_table

if TYPE_CHECKING:
    from ..plots.contact_sheet import Thumbnail

FILES = (*CORE_FILES, PARAMETERS)
"""If a folder has any of these, an export into it needs `overwrite`."""

_REPORT_DPI = 200
_THUMBNAIL_SIDE = 512
# The tables that are written only if they have rows.
_FURTHER_TABLES = (
    *("spectrum", "dots", "vacancies", "pair_correlation"),
    *("edges", "line_defects", "roughness_spectrum"),
)
# For each column that has a unit, that unit in terms of the analysis's own.
_UNITS = {
    **dict.fromkeys(("equivalent_diameter", "diameter", "distance", "neighbour_distance"), "{}"),
    **dict.fromkeys(("burgers_row", "burgers_column", "period"), "{}"),
    **dict.fromkeys(("area", "cell_area"), "{}2"),
    "frequency": "per_{}",
    "orientation": "deg",
}


def export_results(
    result: Analysis,
    image: Any,
    folder: PathLike,
    *,
    title: str | None = None,
    notes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the maps as TIFF, the tables as CSV, a one-page report, the methods and the settings.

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
    from ..plots.comparison import frames_figure  # Matplotlib is slow to import.
    from ..plots.report import report

    folder = expanded(folder)
    check_free(folder, FILES, overwrite)
    picture, spacing_nm = picture_of(result, image), spacing_in_nm(result.spacing, result.unit)
    maps, tables = _maps(result), _tables(result)
    figures = {"report": (report(result, picture, title or folder.resolve().name), _REPORT_DPI)}
    if len(result.table) > 1 and (keys := main_keys(result.table)):
        figures["frames"] = frames_figure(result, keys), PRINT_DPI
    pictures = {f"{name}.{kind}": figures[name] for name in figures for kind in ("png", "pdf")}
    names = [*maps, *tables, *pictures, "methods.txt"]
    with writing_folder(folder, EXPORT, names, _parameters(result, notes), overwrite) as paths:
        for name, values in maps.items():
            write_map(values, paths[name], spacing_nm)
        for name, table in tables.items():
            write_table(table, paths[name])
        for name, (figure, dpi) in pictures.items():
            write_figure(figure, paths[name], dpi)
        paths["methods.txt"].write_text(result.methods + "\n", "utf-8")
    return [folder / name for name in written_files(folder).values()]


def summary_table(result: Analysis) -> pd.DataFrame:
    """A row for each frame, with the reasons for its empty cells and its caveats."""
    frames = [result.frame(index) for index in result.table["frame"]]
    table = result.table.assign(
        missing=[" ".join(dict.fromkeys(frame.missing.values())) for frame in frames],
        caveats=[" ".join(frame.caveats) for frame in frames],
        defects_edited=result.settings["defects_edited"],
    )
    first = ["frame", *FIRST_KEYS, "missing", "caveats", "defects_edited"]
    return table[[*first, *table.columns.drop(first)]]


def pooled_heatmap_of(result: Analysis) -> NDArray | None:
    """None if there is none, as with a reference of format 1."""
    heatmap = shown_heatmap(result, pooled=True)
    is_there = heatmap.title == POOLED_TITLE and not np.isnan(heatmap.values).all()
    return heatmap.values if is_there else None


def exported_heatmap(folder: Path) -> "Thumbnail | None":
    """A small copy of an export's last frame: pooled, unless it has only the paper's map."""
    from ..plots.contact_sheet import Thumbnail
    from ..plots.pictures import bounding_region

    files, parameters = written_files(folder), read_parameters(folder)
    is_pooled = "pooled_heatmap.tif" in files
    with suppress(OSError, ValueError, LookupError, TypeError):  # It is gone, or was changed.
        values = tifffile.memmap(folder / files.get("pooled_heatmap.tif", "heatmap.tif"), mode="r")
        step = math.ceil(max(values.shape[-2:]) / _THUMBNAIL_SIDE)
        small = np.array(values[(-1,) * (values.ndim - 2)][::step, ::step], np.float32)
        height, width = (step * side for side in parameters["spacing"] or (1, 1))
        if not is_pooled:
            small = without_rim(small, parameters["wavelength"], (height, width))
        if (known := ~np.isnan(small)).any():
            cropped = small[bounding_region(known)]
            return Thumbnail(cropped, (height, width), parameters["unit"], is_pooled)
    return None


def _maps(result: Analysis) -> dict[str, NDArray]:
    maps = {name: getattr(result, name) for name in CORE_MAPS} | {"reference": _painted(result)}
    if (pooled := pooled_heatmap_of(result)) is not None:
        maps["pooled_heatmap"] = pooled
    if not np.isnan(result.local_period).all():
        maps["local_period"] = result.local_period
    return {f"{name}.tif": values for name, values in maps.items()}


def _tables(result: Analysis) -> dict[str, pd.DataFrame]:
    tables = {
        "defects": _flagged_defects(result),
        "grains": result.grain_table,
        "correlation": result.correlation,
        **{name: table for name in _FURTHER_TABLES if not (table := getattr(result, name)).empty},
    }
    named = {f"{name}.csv": _with_units(name, table, result.unit) for name, table in tables.items()}
    return {"summary.csv": summary_table(result), **named}


def _flagged_defects(result: Analysis) -> pd.DataFrame:
    """Whether each lies where defects are counted, and whether the user put it there."""
    defects = result.defects
    frames = defects["frame"].to_numpy() if "frame" in defects else np.zeros(len(defects))
    analysed = result.analysed.reshape(-1, *result.analysed.shape[-2:])
    points = np.column_stack([frames, defects[["row", "column"]].to_numpy(float)])
    edited = defects.get("edited", defects["kind"] == "added")
    defects = defects.drop(columns="edited", errors="ignore")
    return defects.assign(counted=lie_on(analysed, points), edited=edited)


def _painted(result: Analysis) -> NDArray:
    labels = 0 if isinstance(result.reference, Reference) else np.asarray(result.reference)
    return np.broadcast_to(labels, result.mask.shape)


def _with_units(name: str, table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Column names that say their unit, as a file is read far from its documentation."""
    unit = unit.replace("µ", "u").replace("μ", "u").replace("Å", "angstrom")
    units = _UNITS
    if name == "roughness_spectrum":
        units = {column: "{}3" for column in table if column != "frame"} | _UNITS
    return table.rename(columns={key: f"{key}_{each.format(unit)}" for key, each in units.items()})


def _parameters(result: Analysis, notes: Mapping[str, Any] | None) -> dict[str, Any]:
    return {
        "shape": result.mask.shape,
        "spacing": result.spacing,
        "unit": result.unit,
        "wavelength": result.wavelength,
        **result.settings,
        "pattern_codes": Analysis.PATTERNS,
        "missing": result.missing,
        "caveats": result.caveats,
        "notes": dict(notes or {}),
    }
