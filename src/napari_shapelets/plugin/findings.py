"""An image's latest analysis, and the user's corrections to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.corrections import Corrections
from ..analysis.result import Analysis
from ..shapelets.labels import SparseLabels
from .inputs import Inputs


@dataclass(eq=False)
class Findings:
    found: Analysis
    """As `analyze` gave it."""
    corrected: Analysis
    """With the defects of the Defects layer, in that layer's order."""
    inputs: Inputs
    record: dict[str, Any]
    """For the metadata of its layers."""
    automatic: SparseLabels | None
    """The reference that the analysis chose, if it was given none."""
    views: list[str]
    """The ways of looking at it that have something to show."""
    view: str
    """The one on screen."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.found.mask.shape

    @property
    def removed(self) -> int:
        """How many of the defects that were found the user has deleted, moved or renamed."""
        defects = self.corrected.defects
        return len(self.found.defects) - len(defects) + int(np.sum(defects.get("edited", 0)))

    @property
    def period(self) -> float:
        """In pixels. Marks need a size even where there is no pattern."""
        return self.record["wavelength_px"] or min(self.shape[-2:]) / 40


class History:
    """The steps of the user's corrections, which outlast any one analysis."""

    def __init__(self, pixels: tuple = ()) -> None:
        self.pixels = pixels
        """The fingerprint of the image that they were made on."""
        self._done, self._undone = [Corrections()], list[Corrections]()

    @property
    def current(self) -> Corrections:
        return self._done[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._done) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def do(self, corrections: Corrections) -> None:
        self._done.append(corrections)
        self._undone.clear()

    def reset(self) -> None:
        self.do(Corrections())

    def undo(self) -> None:
        if self.can_undo:
            self._undone.append(self._done.pop())

    def redo(self) -> None:
        if self.can_redo:
            self._done.append(self._undone.pop())
