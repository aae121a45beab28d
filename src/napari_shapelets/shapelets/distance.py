"""How far each pixel's responses are from those of a well-ordered region."""

from functools import partial
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..utils.arrays import Array, Spacing
from ..utils.chunks import map_with_halo
from ..utils.errors import InputError
from ..utils.tasks import Progress, progress_between, single_threaded
from ..utils.tiles import Region, relative_to, whole_frame
from .nearest import PixelSearch, PooledSearch, Search, find_nearest, search_for
from .pooled.maps import PooledMap
from .pooled.vectors import Pooler
from .reference import (
    ReferenceVectors,
    can_be_pooled,
    checked_reference,
    pixel_reference,
    pooled_reference,
)
from .responses import Responses, check_responses
from .smoothing import smooth

WIDEST_SMOOTHING = 10
"""In wavelengths."""

Output: TypeAlias = Literal["distance", "classes"]
_DTYPES = {"distance": np.float32, "classes": np.int32}


def response_distance(
    responses: Responses,
    reference: Any,
    *,
    smoothing: float = 0,
    pooled: bool = False,
    progress: Progress | None = None,
) -> Array:
    """d = min ‖r − r_ref‖: from each pixel's vector r to the nearest one in a reference.

    Parameters
    ----------
    responses : Responses
        From `shapelet_responses`.
    reference : boolean array, label array or Reference
        Non-zero on well-ordered pixels, in any frames of a stack; or a saved reference.
    smoothing : float
        The σ of a Gaussian, in wavelengths. 0.4 evens out the ripple of the paper's distance and
        keeps single defects; the pooled one needs none.
    pooled : bool
        Compare vectors that are averaged over a unit cell, and not the paper's per-pixel ones.
        That is quicker, and far clearer on real films.
    progress : callable, optional
        Called with the fraction done; it can cancel by raising.

    Returns
    -------
    float32 array, (*frames, rows, columns)
        0 on the reference, high on defects and NaN where masked; Dask for lazy input. The paper's
        distance is exact, at most √2, and 1 where the image is flat.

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
    if pooled and can_be_pooled(reference):
        return _pooled_map(responses, reference, "distance", smoothing, progress)
    distance = _pixel_map(responses, reference, "distance", progress_between(progress, 0, 0.9))
    return smooth(distance, sigma, progress_between(progress, 0.9, 1))


def nearest_class(
    responses: Responses, reference: Any, *, pooled: bool = False, progress: Progress | None = None
) -> Array:
    """The label of the reference vector that each pixel is nearest to; 0 where it has no vector.

    The arguments are those of `response_distance`.
    """
    if pooled and can_be_pooled(reference):
        return _pooled_map(responses, reference, "classes", 0, progress)
    return _pixel_map(responses, reference, "classes", progress)


def smoothing_sigma(smoothing: float, responses: Responses) -> Spacing:
    check_responses(responses)
    if not (isinstance(smoothing, Real) and 0 <= float(smoothing) <= WIDEST_SMOOTHING):
        raise InputError(
            f"The smoothing is in wavelengths, from 0 to {WIDEST_SMOOTHING}, not {smoothing}. "
            "Try 0.4."
        )
    return smoothing * responses.wavelength_px[0], smoothing * responses.wavelength_px[1]


def _pixel_map(
    responses: Responses, reference: Any, output: Output, progress: Progress | None
) -> Array:
    reference = checked_reference(reference, responses)
    magnitude = responses.whole("magnitude", progress_between(progress, 0, 0.3))
    vectors = pixel_reference(responses, reference)
    search = search_for(vectors, partial(PixelSearch.of, floor=responses.floor))
    if not responses.is_lazy:
        nearest = find_nearest(vectors, search, magnitude, progress_between(progress, 0.3, 1))
        return getattr(nearest, output)

    import dask

    # As a task of its own, the tree is sent to each worker once rather than with every chunk.
    return magnitude.map_blocks(
        partial(_pixel_chunk, output=output),
        dask.delayed(vectors, traverse=False),
        dask.delayed(search, traverse=False),
        drop_axis=0,
        meta=np.empty(0, _DTYPES[output]),
    )


def _pixel_chunk(
    magnitude: NDArray, reference: ReferenceVectors, search: Search, output: Output
) -> NDArray:
    with single_threaded():
        return getattr(find_nearest(reference, search, magnitude), output)


def _pooled_map(
    responses: Responses,
    reference: Any,
    output: Output,
    smoothing: float,
    progress: Progress | None,
) -> Array:
    reference = checked_reference(reference, responses)
    values, pooler = responses.prepared.values, responses.pooler
    if responses.is_lazy:
        vectors = pooled_reference(responses, reference)
        chunk = partial(_pooled_chunk, pooler, vectors, output, smoothing)
        return map_with_halo(chunk, values, pooler.halo(smoothing), dtype=_DTYPES[output])

    frames, cells = list(np.ndindex(values.shape[:-2])), whole_frame(pooler.cells.shape)
    for done, frame in enumerate(frames):
        report = progress_between(progress, done / len(frames), (done + 1) / len(frames))
        responses.pooled(frame, cells, progress_between(report, 0, 0.9))
    vectors = pooled_reference(responses, reference)
    result = np.empty(values.shape, _DTYPES[output])
    for frame in frames:
        target = PooledMap(pooler.cells, cells, whole_frame(values.shape), np.isnan(values[frame]))
        result[frame] = _draw(target, responses.pooled(frame, cells), vectors, output, smoothing)
    progress_between(progress, 0, 1)(1)
    return result


def _pooled_chunk(
    pooler: Pooler,
    reference: ReferenceVectors,
    output: Output,
    smoothing: float,
    block: NDArray,
    window: Region,
    region: Region,
) -> NDArray:
    values, cells = block.reshape(block.shape[-2:]), pooler.cells.around(region, smoothing)
    target = PooledMap(pooler.cells, cells, region, np.isnan(values[relative_to(region, window)]))
    pixels = _draw(target, pooler.vectors(values, window, cells), reference, output, smoothing)
    return pixels.reshape(*block.shape[:-2], *pixels.shape)


def _draw(
    target: PooledMap,
    vectors: NDArray,
    reference: ReferenceVectors,
    output: Output,
    smoothing: float,
) -> NDArray:
    nearest = find_nearest(reference, search_for(reference, PooledSearch), vectors)
    if output == "classes":
        return target.classes(nearest.classes)
    return target.distance(nearest.distance, smoothing)
