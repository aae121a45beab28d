"""How far each pixel's responses are from those of a well-ordered region."""

import math
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..neighbours.search import search
from ..neighbours.tree import Tree, build_tree
from ..neighbours.vectors import response_vectors
from ..utils.arrays import Array, Spacing, is_lazy
from ..utils.errors import InputError
from ..utils.tasks import Progress, progress_between, single_threaded
from .reference import as_reference
from .responses import Responses, check_responses
from .smoothing import smooth

WIDEST_SMOOTHING = 10
"""In wavelengths."""


def response_distance(
    responses: Responses,
    reference: Any,
    *,
    smoothing: float = 0,
    progress: Progress | None = None,
) -> Array:
    """The exact distance from each pixel's response vector to the nearest one in a reference.

    Parameters
    ----------
    responses : Responses
        From `shapelet_responses`.
    reference : boolean array, label array or Reference
        Non-zero on well-ordered pixels, in any frames of a stack; or a saved reference.
    smoothing : float
        The σ of a Gaussian, in wavelengths. 0.4 evens out the ripple and keeps single defects.
    progress : callable, optional
        Called with the fraction done; it can cancel by raising.

    Returns
    -------
    float32 array, (*frames, rows, columns)
        0 on the reference and up to √2 on defects; 1 where the image is flat; NaN where masked.
        Dask for lazy input.

    Examples
    --------
    >>> from napari_shapelets import shapelet_responses
    >>> rows, columns = np.indices((128, 128))
    >>> film = np.cos(2 * np.pi * rows / 10 + np.arctan2(rows - 80, columns - 80))  # A dislocation.
    >>> reference = np.zeros(film.shape, bool)
    >>> reference[20:50, 20:50] = True
    >>> distance = response_distance(shapelet_responses(film, 10), reference, smoothing=0.4)
    >>> bool(distance[80, 80] > 10 * distance[35, 95])
    True
    """
    sigma = smoothing_sigma(smoothing, responses)
    distance = _search_all(responses, reference, 0, progress_between(progress, 0, 0.9))
    return smooth(distance, sigma, progress_between(progress, 0.9, 1))


def nearest_class(
    responses: Responses, reference: Any, *, progress: Progress | None = None
) -> Array:
    """The label of the reference pixel that each pixel is nearest to; 0 where masked or flat.

    The arguments are those of `response_distance`.
    """
    return _search_all(responses, reference, 1, progress)


def smoothing_sigma(smoothing: float, responses: Responses) -> Spacing:
    check_responses(responses)
    if not (isinstance(smoothing, Real) and 0 <= float(smoothing) <= WIDEST_SMOOTHING):
        raise InputError(
            f"The smoothing is in wavelengths, from 0 to {WIDEST_SMOOTHING}, not {smoothing}. "
            "Try 0.4."
        )
    return smoothing * responses.wavelength_px[0], smoothing * responses.wavelength_px[1]


def fresh_search(
    tree: Tree, magnitude: NDArray, floor: float, progress: Progress | None = None
) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """Each pixel's distance to the tree's nearest vector, and that vector's tag (or 0)."""
    shape = magnitude.shape[1:]
    distance = np.full(math.prod(shape), np.inf, np.float32)
    nearest = np.zeros(len(distance), np.int32)
    search(tree, magnitude.reshape(len(magnitude), -1), floor, distance, nearest, progress)
    return distance.reshape(shape), nearest.reshape(shape)


def compile_search(orders: int) -> None:
    """Have Numba compile the search for this many orders, or load it from its cache."""
    magnitude = np.ones((orders, 64), np.float32)
    fresh_search(build_tree(response_vectors(magnitude, 0.1), np.arange(64)), magnitude, 0.1)


def _search_all(
    responses: Responses, reference: Any, output: int, progress: Progress | None
) -> Array:
    check_responses(responses)
    reference = as_reference(reference, responses)
    tree = build_tree(reference.vectors, reference.classes)
    if not is_lazy(responses.magnitude):
        return fresh_search(tree, responses.magnitude, responses.floor, progress)[output]

    import dask

    # As a task of its own, the tree is sent to each worker once rather than with every chunk.
    return responses.magnitude.map_blocks(
        partial(_search_chunk, floor=responses.floor, output=output),
        dask.delayed(tree, traverse=False),
        drop_axis=0,
        meta=np.empty(0, (np.float32, np.int32)[output]),
    )


def _search_chunk(magnitude: NDArray, tree: Tree, floor: float, output: int) -> NDArray:
    with single_threaded():
        return fresh_search(tree, magnitude, floor)[output]
