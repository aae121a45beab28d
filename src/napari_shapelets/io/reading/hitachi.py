"""The text file that a Hitachi SEM saves beside each picture."""

import re
from pathlib import Path

from ...utils.arrays import Spacing
from ...utils.errors import warn
from ...utils.units import nanometres, spacing_or_none
from .encoding import read_text

_LONGEST_SIDECAR = 65_536


def sidecar_spacing(picture: Path, columns: int) -> Spacing | None:
    fields = _sidecar_fields(picture)
    size = nanometres(fields.get("PixelSize"), "nm")
    spacing = spacing_or_none(size, size)
    recorded = fields.get("DataSize", "").partition("x")[0].strip()
    if spacing and recorded.isdecimal() and int(recorded) != columns:
        warn(
            f"{picture.name} is {columns} pixels wide, but its sidecar describes {recorded}. "
            f"The pixel size of {size:g} nm holds if the picture was cropped; "
            "if it was resized, give the pixel size yourself."
        )
    return spacing


def _sidecar_fields(picture: Path) -> dict[str, str]:
    for suffix in (".txt", ".TXT"):
        try:
            text = read_text(picture.with_suffix(suffix), _LONGEST_SIDECAR)
        except OSError:
            continue
        # Notes that share a picture's name may give a "PixelSize" in any unit.
        if re.search(r"\[[ST]emImageFile\]|InstructName", text, re.IGNORECASE):
            fields = re.findall(r"^[ \t]*(\w+)[ \t]*=(.*)$", text, re.MULTILINE)
            return {key: value.strip() for key, value in fields}
    return {}
