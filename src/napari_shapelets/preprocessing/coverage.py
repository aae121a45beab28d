"""How much of a frame its mask keeps, and where."""

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Spacing
from ..utils.tiles import Region, whole_frame
from .rim import interior

# With less than this share, the measurements may not stand for the picture that the user sees.
# An info bar takes a third at most.
_LEAST_KEPT = 0.5


def specimen_rectangle(mask: NDArray) -> Region:
    """The (rows, columns) that hold all that a mask keeps: the picture without its info bar.

    The frames of a stack share one rectangle. If nothing is kept, it is the whole frame.
    """
    kept = np.logical_or.reduce(np.asarray(mask).reshape(-1, *mask.shape[-2:]))
    rows, columns = np.flatnonzero(kept.any(1)), np.flatnonzero(kept.any(0))
    if not len(rows):
        return whole_frame(mask.shape)
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def left_out_caveats(
    mask: NDArray, wavelength: float | None = None, spacing: Spacing = (1, 1)
) -> tuple[str, ...]:
    """A caveat if most of a frame is left out, or lies in the rims of the holes in its mask."""
    remedy = (
        "so the measurements may not stand for the whole film. Check the Left out layer "
        "(`analysis_mask`), and correct it or crop the image."
    )
    if mask.mean() < _LEAST_KEPT:
        return (f"Much of the image ({1 - mask.mean():.0%}) is left out, {remedy}",)
    specimen = mask[specimen_rectangle(mask)]
    if wavelength is None or specimen.all():
        return ()
    measured = interior(specimen, wavelength, spacing).sum()
    measurable = interior(np.ones_like(specimen), wavelength, spacing).sum()
    if measured >= _LEAST_KEPT * measurable:
        return ()
    lost = 1 - measured / measurable
    return (f"Much of the image ({lost:.0%}) is left out or too near a part that is, {remedy}",)
