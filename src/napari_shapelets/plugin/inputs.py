"""What a result was made from, so that it can tell when it is out of date.

Inputs are compared by their content, never by what has happened to them: a change that is undone
is no change.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .geometry import Calibration

# Of a larger array only some rows are read, to keep a comparison quicker than a brush stroke.
_FINGERPRINT_BYTES = 32 << 20


@dataclass(frozen=True)
class Inputs:
    pixels: tuple
    """The image's `fingerprint`."""
    mask: tuple | None
    """That of the user's mask; None while it is the one detected."""
    wavelength: float | None
    """The user's choice, in pixels."""
    calibration: Calibration

    def changes_since(self, earlier: "Inputs") -> list[str]:
        """The names of those that differ, as a user knows them."""
        differs = {
            "image": self.pixels != earlier.pixels,
            "mask": self.mask != earlier.mask,
            "period": self.wavelength != earlier.wavelength,
            "pixel size": not self.calibration.matches(earlier.calibration),
        }
        return [name for name in differs if differs[name]]


def describe_changes(names: list[str]) -> str:
    """
    >>> describe_changes(["mask"]), describe_changes(["image", "mask", "period"])
    ('The mask has changed', 'The image, mask and period have changed')
    """
    *first, last = names
    return f"The {', '.join(first)} and {last} have changed" if first else f"The {last} has changed"


def fingerprint(data: Any) -> tuple:
    """Equal for equal arrays. A lazy array is not read, and is known by its identity."""
    if not isinstance(data, np.ndarray) or data.dtype.hasobject:
        return (id(data),)
    step = 1 + data.nbytes // _FINGERPRINT_BYTES
    checksum = zlib.crc32(np.ascontiguousarray(data[..., ::step, :]).view(np.uint8).data)
    return (data.shape, checksum) if step == 1 else (id(data), checksum)
