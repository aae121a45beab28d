"""Figures as files: PNG and TIFF, or PDF and SVG whose text can be edited."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tifffile

from ..utils.errors import InputError
from .reading.failures import quiet_libraries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DPI = 300
"""The least that journals ask of a picture."""

_SOFTWARE = "napari-shapelets figure"
_TIFF = {"pil_kwargs": {"compression": "tiff_lzw", "software": _SOFTWARE}}
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"metadata": {"Software": _SOFTWARE}},
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".pdf": {},
    ".svg": {},
}
# TrueType fonts in a PDF, and text rather than outlines in an SVG.
_EDITABLE_TEXT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none"}
# Matplotlib has those only as global settings, which one thread at a time may borrow.
_settings_lock = threading.Lock()


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in _OPTIONS:
        raise InputError(
            f"{path.name} is not the name of a figure. End it in .png, .tif, .pdf or .svg."
        )


def write_figure(figure: "Figure", path: Path, dpi: float) -> None:
    from matplotlib import rcParams

    options = _OPTIONS[path.suffix.lower()]
    with _settings_lock:
        before = {name: rcParams[name] for name in _EDITABLE_TEXT}
        rcParams.update(_EDITABLE_TEXT)
        try:
            # The figure's own box, whatever the user's settings say about cropping.
            figure.savefig(path, dpi=dpi, bbox_inches=figure.bbox_inches, **options)
        finally:
            rcParams.update(before)


def is_figure(path: Path) -> bool:
    """Whether `write_figure` wrote it. A batch must not take it for a micrograph."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(8)
        if start.startswith(b"\x89PNG"):  # Its text comes before its pixels.
            return _SOFTWARE.encode() in file.read(512)
        if start.startswith(b"II*\0"):
            # It may be damaged in any way, which is for the reader to report.
            with suppress(Exception), quiet_libraries(), tifffile.TiffFile(path) as tiff:
                return tiff.pages.first.software == _SOFTWARE
    return False
