"""Lengths as instruments write them."""

import math
import re
import unicodedata
from typing import Any

from .arrays import Spacing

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
# Software with no calibration to record tends to write one metre.
_LARGEST_PIXEL = 1e7


def nanometres(value: Any, unit: Any) -> float:
    """A length in nm; NaN unless `value` is a number and `unit` is a unit of length."""
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), str(unit))
    # NFKC merges the micro sign with mu, and the ångström sign with Å.
    name = unicodedata.normalize("NFKC", name).strip().lower()
    name = re.sub(r"(?<=\w{4})s$", "", name).replace("metre", "meter")
    try:
        return float(str(value).replace(",", ".")) * _NANOMETRES[name]
    except (KeyError, ValueError):
        return math.nan


def spacing_or_none(row: float, column: float) -> Spacing | None:
    """The spacing, if both lengths (in nm) could be those of a microscope's pixel."""
    if not (0 < row < _LARGEST_PIXEL and 0 < column < _LARGEST_PIXEL):
        return None
    # Rounding takes away what a change of units leaves in the last digits.
    return float(f"{row:.12g}"), float(f"{column:.12g}")
