"""Bringing terraces to one height, once the steps between them have been left out."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import lsqr

from .scan_faults import film_contrast

# In pixels. The gaps are crossed on a grid this coarse, which is quicker.
_STRIDE = 2
# In contrasts of the film. A smaller difference may be that between a crest and a trough.
_LOWEST_STEP = 1.0


def join_terraces(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """A frame with each piece of its mask raised or lowered to meet its neighbours.

    A step many times the pattern's height would otherwise outweigh the pattern well beyond the
    mask's rim. The step between two pieces is the mean difference between the pixels that face
    each other across their gap, and the offsets are those that fit all steps by least squares.
    A frame with no such step is returned as it is.
    """
    known = ~np.isnan(values)
    if known.all():
        return values
    pieces, count = ndimage.label(known)
    if count < 2 or not known[::_STRIDE, ::_STRIDE].any():
        return values
    pairs, steps, lengths = _steps(pieces[::_STRIDE, ::_STRIDE], values[::_STRIDE, ::_STRIDE])
    contrast = film_contrast(values)
    steps[abs(steps) < _LOWEST_STEP * contrast] = 0
    if not (contrast and steps.any()):
        return values
    weights = np.sqrt(lengths)
    equations = sparse.coo_array(
        (np.r_[-weights, weights], (np.tile(np.arange(len(steps)), 2), pairs.ravel())),
        shape=(len(steps), count + 1),
    )
    heights = lsqr(equations, weights * steps)[0].astype(np.float32)
    joined = values - heights[pieces]
    return joined - joined[known].mean()


def _steps(pieces: NDArray, values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The (2, count) pairs of pieces that face each other; each pair's rise, and its length."""
    nearest = ndimage.distance_transform_edt(
        pieces == 0, return_distances=False, return_indices=True
    )
    pieces, values = pieces[*nearest], values[*nearest]
    facing, rises = [], []
    for labels, levels in (pieces, values), (pieces.T, values.T):
        border = labels[1:] != labels[:-1]
        first, second = labels[:-1][border], labels[1:][border]
        facing.append(np.sort([first, second], axis=0))
        rises.append((levels[1:][border] - levels[:-1][border]) * np.sign(second - first))
    pairs, pair, lengths = np.unique(
        np.hstack(facing), axis=1, return_inverse=True, return_counts=True
    )
    return pairs, np.bincount(pair.ravel(), np.hstack(rises)) / lengths, lengths
