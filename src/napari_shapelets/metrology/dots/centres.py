"""Where there may be dots, by how much of the mean dot there is at each place."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .points import median_nearby, spaced_out
from .profile import Profile
from .raster import Raster

# The template ends at the nearer of these. It takes in the ground round a dot, but no neighbour.
_WINDOW_PITCHES, _WINDOW_RADII = 0.62, 3.0
# Two peaks nearer than either of these are one dot.
_CLOSEST_PITCHES, _CLOSEST_RADII = 0.55, 1.5

# Amplitudes are shares of that of the clearest dots.
_LOWEST_PEAK = 0.03
_CLEAR = 0.4
"""A peak this high is a standard for the others near it."""
_NEARBY = 9
"""How many of those set the local standard, so that uneven lighting does not matter."""


@dataclass(frozen=True, eq=False)
class Matches:
    amplitude: Raster
    """The least-squares a in image ≈ a·profile + b, for a dot centred on each pixel."""
    peaks: NDArray
    """All the places at which there may be a dot."""
    clear: NDArray
    """Those at which there plainly is something."""

    def strength(self, points: NDArray) -> NDArray:
        """The amplitude at points: 1 is that of the dots nearby, 0 is no dot."""
        usual = median_nearby(self.clear, self.amplitude.at(self.clear), points, _NEARBY)
        return self.amplitude.at(points) / usual


def match_profile(image: Raster, profile: Profile, pitch: float) -> Matches:
    """A matched filter: the best detector of a known shape in white noise."""
    pixel = image.step.max()
    reach = max(min(_WINDOW_PITCHES * pitch, _WINDOW_RADII * profile.radius), 2 * pixel) + pixel / 2
    radii = abs(image.offsets(reach))
    window = np.clip((reach - radii) / pixel, 0, 1)
    template = profile(radii) - np.average(profile(radii), weights=window)
    amplitude = image.filters(reach)(window * template / np.sum(window * template**2))
    peaks, heights = amplitude.peaks(_LOWEST_PEAK)
    kept = spaced_out(
        peaks, heights, max(_CLOSEST_PITCHES * pitch, _CLOSEST_RADII * profile.radius)
    )
    return Matches(amplitude, peaks[kept], peaks[kept][heights[kept] > _CLEAR])
