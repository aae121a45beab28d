"""One frame: what its measurements are made from, and what they come to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import NDArray

from ..structure.frame import FrameStructure
from .metrics import Measurements, Scale


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that has a pattern."""

    values: NDArray
    """Its grey values; NaN where masked."""
    scale: Scale
    wavelength: float
    """Its own, in the unit of the spacing."""
    structure: FrameStructure
    maps: dict[str, NDArray]


@dataclass(frozen=True, eq=False)
class FrameTables:
    """All that is known of a frame but its maps. `|` joins what two topics have found."""

    measurements: Measurements = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()
    """A sentence for each real doubt, with its remedy."""

    def __or__(self, other: "FrameTables") -> "FrameTables":
        return FrameTables(
            self.measurements | other.measurements,
            self.tables | other.tables,
            self.caveats + other.caveats,
        )


def caveats_of(frames: Sequence[FrameTables]) -> tuple[str, ...]:
    """One sentence for each doubt, however many frames share it. It names them, unless all do."""
    doubts: dict[str, dict[int, str]] = {}
    for index, frame in enumerate(frames):
        for text in frame.caveats:
            doubts.setdefault(re.sub(r"[\d.]+", "", text), {})[index] = text
    caveats = []
    for texts in doubts.values():
        first, *others = texts
        more = f" and {len(others)} more" if others else ""
        where = "" if len(texts) == len(frames) else f"Frame {first}{more}: "
        caveats.append(where + texts[first])
    return tuple(caveats)
