"""Lengths as instruments write them and as people type them. They mean the same everywhere."""

import math
import re
import unicodedata
from typing import Any, Literal, NamedTuple

from .arrays import Spacing
from .errors import InputError

# Pint knows few of these spellings, takes "A" for amperes, and is slow to start.
_NANOMETRES = {
    "pm": 1e-3,
    "picometer": 1e-3,
    "å": 0.1,
    "a": 0.1,
    "angstrom": 0.1,
    "ångström": 0.1,
    "nm": 1.0,
    "nanometer": 1.0,
    "μm": 1e3,
    "um": 1e3,
    "~m": 1e3,
    "micron": 1e3,
    "micrometer": 1e3,
    "mm": 1e6,
    "millimeter": 1e6,
    "cm": 1e7,
    "centimeter": 1e7,
    "inch": 2.54e7,
    "in": 2.54e7,
    "m": 1e9,
    "meter": 1e9,
}
_PIXELS = ("px", "pixel")

# In nm. Software with no calibration to record tends to write one metre.
_LARGEST_PIXEL = 1e7
# In nm. A number below this was meant in metres.
SMALLEST_PIXEL = 1e-4

_NUMBER, _UNIT = r"[\d.,]+(?:[eE][-+]?\d+)?", r"[^\W\d]*?"


class Length(NamedTuple):
    value: float
    unit: Literal["px", "nm"]


def nanometres_in(unit: str) -> float | None:
    """How many nm a unit is. None for pixels, which pint would take for a typographer's."""
    name = _plain_spelling(unit)
    if name in _PIXELS:
        return None
    if name in _NANOMETRES:
        return _NANOMETRES[name]
    import pint

    try:
        return float(pint.get_application_registry().Quantity(1, unit).m_as("nm"))
    except Exception:  # Its parser lets errors of many types through.
        raise InputError(f"{unit!r} is not a unit of length. Use px, nm, um or Å.") from None


def nanometres(value: Any, unit: Any) -> float:
    """A length from a file's header, in nm; NaN unless it is a number and a unit of length."""
    try:
        return float(str(value).replace(",", ".")) * _NANOMETRES[_plain_spelling(unit)]
    except (KeyError, ValueError):
        return math.nan


def written_lengths(text: str) -> list[float]:
    """In nm, the lengths in a header's value: "100um", "2 1 ~m" or "8µm 6µm"."""
    found = re.findall(rf"({_NUMBER})\s*([^\W\d]+|~m|)", text)
    lengths = [nanometres(number, unit or found[-1][1]) for number, unit in found]
    return lengths if all(length > 0 for length in lengths) else []


def spacing_in_nm(spacing: Spacing | None, unit: str) -> Spacing | None:
    """None if there is no spacing, or if it is in pixels."""
    factor = nanometres_in(unit)
    if spacing is None or factor is None:
        return None
    return spacing[0] * factor, spacing[1] * factor


def spacing_or_none(row: float, column: float) -> Spacing | None:
    """The spacing, if both lengths (in nm) could be those of a microscope's pixel."""
    if not (0 < row < _LARGEST_PIXEL and 0 < column < _LARGEST_PIXEL):
        return None
    # Rounding takes away what a change of units leaves in the last digits.
    return float(f"{row:.12g}"), float(f"{column:.12g}")


def parse_length(text: str, default_unit: str) -> Length:
    """A length as typed, such as "16", "39 nm" or "0,04um"."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*({_UNIT})\s*", text)
    try:
        value = float(match[1].replace(",", ".")) if match else math.nan
    except ValueError:
        value = math.nan
    if match is None or not 0 < value < math.inf:
        raise InputError(f"{text!r} is not a length. Give a positive number, such as 16px or 39nm.")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        whole, decimal = match[1].replace(",", ""), match[1].replace(",", ".")
        raise InputError(f"The comma in {text!r} is ambiguous. Write {whole} or {decimal}.")
    factor = nanometres_in(match[2] or default_unit)
    return Length(value, "px") if factor is None else Length(value * factor, "nm")


def parse_nanometres(text: str, default_unit: str = "nm") -> float:
    """A typed length that sets an image's scale, and so cannot be in pixels."""
    length = parse_length(text, default_unit)
    if length.unit == "px":
        raise InputError("This length cannot be in pixels. Give it in nm, such as 2.5.")
    if length.value < SMALLEST_PIXEL:
        raise InputError(f"{text!r} is too small for a pixel. Give it in nm, or add its unit.")
    return length.value


def parse_pixel_size(text: str) -> float | Spacing:
    """In nm: one number from "2.5" or "0.01 um", or (row, column) from "2x3"."""
    pair = re.fullmatch(rf"\s*({_NUMBER})\s*({_UNIT})\s*[xX×]\s*({_NUMBER})\s*({_UNIT})\s*", text)
    if pair is None:
        return parse_nanometres(text)
    row, row_unit, column, column_unit = pair.groups()
    return (
        parse_nanometres(row + (row_unit or column_unit)),
        parse_nanometres(column + (column_unit or row_unit)),
    )


def _plain_spelling(unit: Any) -> str:
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), str(unit))
    # NFKC merges the micro sign with mu, and the ångström sign with Å.
    name = unicodedata.normalize("NFKC", name).strip().lower()
    return re.sub(r"(?<=\w{4})s$", "", name).replace("metre", "meter")
