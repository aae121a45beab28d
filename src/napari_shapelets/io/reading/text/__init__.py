"""Images in text, as AFM software and spreadsheets export them.

A file holds matrices, a list of points on a grid, or a Nanoscope's export.
"""

import csv
from pathlib import Path

from ....utils.errors import InputError
from ..channel import Channel
from ..encoding import read_text
from ..limits import require_memory
from . import matrix, nanoscope_export, points
from .cells import lines_of

_PREVIEW_BYTES = 1 << 20
_BYTES_PER_CHARACTER = 8  # While parsing: the text, its lines, and the numbers twice.


def channels(path: Path) -> list[Channel]:
    require_memory((path.stat().st_size,), _BYTES_PER_CHARACTER)
    lines = lines_of(read_text(path))
    if nanoscope_export.is_export(lines):
        return nanoscope_export.channels(lines)
    if layout := points.grid_layout(lines):
        return points.channels(layout)
    return matrix.channels(lines)


def is_image(path: Path) -> bool:
    """Whether a file starts as an image does, rather than as notes or a table."""
    try:
        lines = lines_of(read_text(path, _PREVIEW_BYTES))
        is_cut = path.stat().st_size > _PREVIEW_BYTES
        return (
            nanoscope_export.is_export(lines)
            or points.starts_as_raster(lines)
            or matrix.starts_as_matrix(lines, is_cut)
        )
    except (InputError, OSError, csv.Error):
        return False
