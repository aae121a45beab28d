"""A picture as seen from each of its four sides: line by line, inwards, a few samples to a line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .lettering import as_levels, has_text, ink_on

PROBE_COUNT = 32
# Where a line is sampled, as shares of its length: irregularly, so as never to fall in step with
# a pattern.
_PROBES = (
    np.arange(1, PROBE_COUNT + 1) ** 2 * (5**0.5 - 1) / 2 % 1 + np.arange(PROBE_COUNT)
) / PROBE_COUNT
# In mean departures. Capped at this, a few tall particles do not set the specimen's contrast.
_LARGEST_DEPARTURE = 4

PAPER_TOLERANCE = 0.15
"""How far a pixel of a drawn strip may stray from its paper, as a share of `Side.departure`.
It allows for JPEG's ripples."""
WIDEST_MARGIN = 0.15
"""Of a frame or a colour bar, as a share of the picture's height or width."""


@dataclass(frozen=True)
class Side:
    """A picture turned so that the side in question is at the top.

    "Paper" is the level of a drawn strip's background, and "depth" a number of lines from the top.
    """

    pixels: NDArray
    samples: NDArray
    """A few values from every line."""
    ranked: NDArray
    """The same, in ascending order."""
    upright: bool
    """Whether the lines are the picture's rows."""

    @property
    def level(self) -> NDArray:
        """Each line's median."""
        return self.ranked[:, PROBE_COUNT // 2]

    @cached_property
    def scatter(self) -> NDArray:
        """Each line's interquartile range."""
        return self.ranked[:, -PROBE_COUNT // 4 - 1] - self.ranked[:, PROBE_COUNT // 4]

    @cached_property
    def span(self) -> NDArray:
        """Each line's range, but for its two most extreme samples."""
        return self.ranked[:, -2] - self.ranked[:, 1]

    @property
    def middle(self) -> slice:
        """The middle third of the lines, which is taken to be specimen."""
        return slice(len(self.samples) // 3, 2 * len(self.samples) // 3)

    @property
    def texture(self) -> float:
        """The median scatter of the lines through the middle."""
        scatter = np.sort(self.scatter[self.middle])
        return float(scatter[len(scatter) // 2])

    def departure(self, paper: float) -> float:
        """The mean distance of the middle's values from a level."""
        departures = abs(self.samples[self.middle][::3] - paper)
        known = departures[~np.isnan(departures)]
        if not known.size:
            return np.nan
        return float(np.minimum(known, _LARGEST_DEPARTURE * known.mean()).mean())

    def is_lettered(self, depth: int, paper: float) -> bool:
        """Whether the outer lines hold text that is upright in the picture."""
        ink = ink_on(as_levels(self.pixels[:depth]), paper)
        return has_text(ink if self.upright else ink.T)


def sides_of(frame: NDArray) -> list[Side]:
    """Top, bottom, left and right."""
    sides = []
    for pixels, upright in (frame, True), (frame.T, False):
        samples = probed(pixels)
        ranked = np.sort(samples)
        sides += [Side(pixels[::way], samples[::way], ranked[::way], upright) for way in (1, -1)]
    return sides


def probed(lines: NDArray) -> NDArray[np.float64]:
    """`PROBE_COUNT` values from each line."""
    return as_levels(lines[:, (_PROBES * lines.shape[1]).astype(int)])
