"""Smooth outlines of regions that were found on a coarse grid."""

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy import ndimage
from skimage.measure import find_contours

# A map is sampled this many times in one σ of the blur.
_SAMPLES_PER_SIGMA = 3
# A region too thin to reach one half is outlined at this share of its peak, so that none vanishes.
_OF_THE_PEAK = 0.7


def smooth_outlines(labels: NDArray, sigma: NDArray) -> dict[int, Path]:
    """For each label, a closed path in (column, row) pixels, with its holes.

    A region's indicator is blurred by a Gaussian of `sigma` (row, column) pixels, and outlined
    where it is one half. That takes out the grid's steps and leaves a straight boundary in place,
    so neighbours share theirs. A path runs just outside the frame where its region meets that.
    """
    step = np.clip(sigma // _SAMPLES_PER_SIGMA, 1, labels.shape).astype(int)
    coarse = labels[step[0] // 2 :: step[0], step[1] // 2 :: step[1]]
    reach = np.ceil(3 * sigma / step).astype(int)
    coarse = np.pad(coarse, np.c_[reach, reach], "edge")
    paths = {}
    for label, box in enumerate(ndimage.find_objects(coarse), 1):
        if box is None:
            continue
        inside = np.pad(coarse[box] == label, np.c_[reach, reach]).astype(np.float32)
        blurred = ndimage.gaussian_filter(inside, sigma / step, mode="constant")
        corner = np.array([box[0].start, box[1].start]) - 2 * reach
        rings = find_contours(blurred, min(0.5, _OF_THE_PEAK * blurred.max()))
        paths[label] = Path.make_compound_path(
            *(Path(((ring + corner) * step + step // 2)[:, ::-1], closed=True) for ring in rings)
        )
    return paths
