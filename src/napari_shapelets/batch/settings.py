"""How every image of a batch is to be read and analysed."""

import hashlib
import math
import re
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..analysis.inputs import checked_misorientation
from ..analysis.lattice_metrics import nanometres_in
from ..io.reading import read
from ..shapelets.reference import Reference
from ..structure.grains import DEFAULT_MISORIENTATION
from ..structure.lattices import checked_lattice
from ..utils.arrays import Spacing, checked_spacing, pixel_size
from ..utils.errors import InputError

# To pint, "NM" and "Nm" would be no length or another one, and "A" an ampere.
_SPELLINGS = {"nm": "nm", "um": "um", "a": "angstrom", "px": "px", "pixels": "px"}
_SMALLEST_PIXEL_NM = 1e-4


@dataclass(frozen=True)
class Settings:
    reference: Reference | None = None
    wavelength: float | None = None
    wavelength_unit: str = "px"
    """Or "nm"."""
    pixel_size: Spacing | None = None
    """In nm; it overrides the files' own."""
    channel: str | int | None = None
    level: bool = False
    pattern: str | None = None
    misorientation: float = DEFAULT_MISORIENTATION

    def __post_init__(self) -> None:
        checked_lattice(self.pattern)
        checked_misorientation(self.misorientation)

    def record(self) -> dict[str, Any]:
        """All that a result depends on besides its file, as JSON would give it back."""
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.reference is not None:
            parts = self.reference.vectors.tobytes(), repr(self.reference.orders).encode()
            record["reference"] = hashlib.sha256(b"".join(parts)).hexdigest()
        record["pixel_size"] = self.pixel_size and list(self.pixel_size)
        return {**record, "version": version("napari-shapelets")}

    def load(self, path: Path) -> tuple[Any, Spacing | None, float | None]:
        """A file's pixels, their spacing, and the wavelength in the unit of that spacing."""
        micrograph = read(path, channel=self.channel, level=self.level)
        spacing, wavelength = self.pixel_size or micrograph.spacing, self.wavelength
        if wavelength is not None and self.wavelength_unit == "px":
            wavelength *= pixel_size(checked_spacing(spacing))
        elif wavelength is not None and spacing is None:
            raise InputError(
                "The wavelength is in nm, but this file has no pixel size. "
                "Give the pixel size too, or the wavelength in px."
            )
        return micrograph.data, spacing, wavelength


def parse_length(text: str, default_unit: str) -> tuple[float, str]:
    """A length such as "16", "39 nm" or "0,04um", in "px" or in "nm"."""
    match = re.fullmatch(r"\s*([\d.,]+(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*", text)
    try:
        value = float(match[1].replace(",", ".")) if match else math.nan
    except ValueError:
        value = math.nan
    if match is None or not 0 < value < math.inf:
        raise InputError(f"{text!r} is not a length. Give a positive number, such as 16px or 39nm.")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        whole, decimal = match[1].replace(",", ""), match[1].replace(",", ".")
        raise InputError(f"The comma in {text!r} is ambiguous. Write {whole} or {decimal}.")
    unit = match[2] or default_unit
    try:
        nanometres = nanometres_in(_SPELLINGS.get(unit.casefold(), unit))
    except InputError:
        raise InputError(f"{unit!r} is not a unit of length. Use px, nm, um or Å.") from None
    return (value, "px") if nanometres is None else (value * nanometres, "nm")


def parse_pixel_size(text: str) -> Spacing:
    """(row, column) in nm, from "2.5", "0.01 um" or "2x3"."""
    match = re.fullmatch(r"\s*([\d.,]+)\s*([^\W\d]*?)\s*[xX×]\s*([\d.,]+)(.*)", text)
    parts = (
        [match[1] + (match[2] or match[4]), match[3] + (match[4] or match[2])]
        if match
        else [text, text]
    )
    (row, column), units = zip(*(parse_length(part, "nm") for part in parts), strict=True)
    if "px" in units:
        raise InputError("A pixel's size cannot be in pixels. Give it in nm, such as 2.5.")
    if min(row, column) < _SMALLEST_PIXEL_NM:
        raise InputError(f"{text!r} is too small for a pixel. Give it in nm, or add its unit.")
    return row, column
