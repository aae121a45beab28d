"""The text files that Hitachi, JEOL and Tescan SEMs save beside each picture."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...utils.arrays import Spacing
from ...utils.units import nanometres, spacing_or_none, written_lengths
from .channel import Channel
from .encoding import read_text

_LONGEST_SIDECAR = 65_536
# In nm. A JEOL's magnification is that of a print of one of these widths, by model.
_JEOL_PRINT_WIDTHS = (120e6, 128e6)


def with_sidecar(channel: Channel, picture: Path, columns: int) -> Channel:
    """The channel with its sidecar's pixel size, if it has none and the sidecar fits it."""
    if channel.spacing:
        return channel
    for text in _texts(picture):
        for vendor in _hitachi, _jeol, _tescan:
            spacing, described = vendor(text, columns)
            if spacing and described == columns:
                return replace(channel, spacing=spacing)
            if spacing:
                return replace(
                    channel,
                    doubt=f"It is {columns} pixels wide, but its sidecar describes {described}, "
                    f"so it has no pixel size. Give {spacing[1]:g} nm if it was cropped, or "
                    f"{spacing[1] * described / columns:g} nm if it was resized.",
                )
    return channel


def tescan_lengths(text: str) -> Spacing:
    """The (row, column) pixel size in nm, from a sidecar or the same text in a TIFF's tag."""
    fields = dict(re.findall(r"PixelSize([XY])=([-+.,\deE]+)", text))
    return nanometres(fields.get("Y"), "m"), nanometres(fields.get("X"), "m")


def sidecars_of(picture: Path) -> list[Path]:
    """Where an SEM may have put a picture's pixel size."""
    endings = ".TXT", ".txt", f"-{picture.suffix[1:].lower()}.hdr", ".hdr"
    paths = (picture.parent / (picture.stem + ending) for ending in endings)
    return [path for path in paths if path != picture]


def _texts(picture: Path) -> Iterator[str]:
    for path in sidecars_of(picture):
        try:
            yield read_text(path, _LONGEST_SIDECAR)
        except OSError:
            continue


# Each of these gives the pixel size, and the width in pixels of the picture that it is for.


def _hitachi(text: str, columns: int) -> tuple[Spacing | None, int]:
    # Notes that share a picture's name may give a "PixelSize" in any unit.
    if not re.search(r"\[[ST]emImageFile\]|InstructName", text, re.IGNORECASE):
        return None, columns
    fields = dict(re.findall(r"^[ \t]*(\w+)[ \t]*=(.*)$", text, re.MULTILINE))
    size = nanometres(fields.get("PixelSize"), "nm")
    return spacing_or_none(size, size), _width(fields.get("DataSize")) or columns


def _jeol(text: str, columns: int) -> tuple[Spacing | None, int]:
    """The field of view if it is stated; else the scale bar, refined by the magnification."""
    fields = dict(re.findall(r"^\$+(\w+)[ \t]+(.*)$", text, re.MULTILINE))
    width = _width(fields.get("CM_IMAGE_SIZE") or fields.get("CM_FULL_SIZE")) or columns
    bar_pixels = _width(fields.get("SM_MICRON_BAR"))
    size = math.nan
    if field := written_lengths(fields.get("CM_FIELD_OF_VIEW", "")):
        size = field[0] / width
    elif bar_pixels and (bar := written_lengths(fields.get("SM_MICRON_MARKER", ""))):
        magnification = nanometres(fields.get("CM_MAG"), "nm") or math.nan
        exact = (print_width / magnification / width for print_width in _JEOL_PRINT_WIDTHS)
        # The bar is cut to whole pixels, which costs a short one 2%.
        agreeing = (each for each in exact if abs(bar[0] / each - bar_pixels) < 1)
        size = next(agreeing, bar[0] / bar_pixels)
    return spacing_or_none(size, size), width


def _tescan(text: str, columns: int) -> tuple[Spacing | None, int]:
    return (spacing_or_none(*tescan_lengths(text)) if "[MAIN]" in text else None), columns


def _width(field: str | None) -> int | None:
    """The first whole number of "1280x960" or "1280 960"."""
    found = re.match(r"\s*(\d+)", field or "")
    return int(found[1]) if found else None
