"""The nearest of a few vectors, by a matrix product."""

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from ..utils.tasks import idle_cores

# With more reference vectors than this, a k-d tree is the quicker.
_MOST_FOR_A_PRODUCT = 2000
# Pairs of vectors compared at a time. For more, BLAS would start threads, at a loss.
_PAIRS = 28_000


def nearest_of(reference: NDArray, vectors: NDArray) -> tuple[NDArray[np.float32], NDArray]:
    """The distance from each row of `vectors` to the nearest row of `reference`, and its index.

    |v − r|² = |v|² + |r|² − 2 v·r, so the nearest r has the largest v·r − |r|²/2. One matrix
    product gives that for every pair. A row of NaN gets the distance NaN.
    """
    if len(reference) > _MOST_FOR_A_PRODUCT:
        _, nearest = spatial.KDTree(reference).query(np.nan_to_num(vectors), workers=idle_cores())
    else:
        nearest = _by_product(reference, vectors)
    gaps = vectors - reference.take(nearest, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", gaps, gaps)), nearest


def _by_product(reference: NDArray, vectors: NDArray) -> NDArray[np.intp]:
    # About the reference's own centre, the scores of close vectors keep their precision.
    centre = reference.mean(0)
    reference = reference - centre
    right = np.vstack([reference.T, -(reference**2).sum(1) / 2])
    left = np.ones((len(vectors), len(right)), np.float32)
    np.subtract(vectors, centre, out=left[:, :-1])

    nearest = np.empty(len(vectors), np.intp)
    rows = max(1, _PAIRS // len(reference))
    for start in range(0, len(vectors), rows):
        np.argmax(left[start : start + rows] @ right, axis=1, out=nearest[start : start + rows])
    return nearest
