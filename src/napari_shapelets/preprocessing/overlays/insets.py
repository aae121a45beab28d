"""Insets: a Fourier transform, a close-up or a sketch, pasted over a corner of the film.

Pasting leaves seams: upright lines across which the picture changes far more than it does across
the lines alongside. An inset is a rectangle of seams whose content is unlike the film round it.
"""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...utils.tiles import Region, pad_region
from ..texture import has_any_pattern

# Seams are first sought in this share of each line, at either end, in about so many pixels.
_SEAM_SAMPLE, _SAMPLES = 0.3, 32
# In pixels: changes are averaged over runs this long, against noise.
_RUN = 3
# A seam's mean change is this many times that of any of so many lines of film alongside.
_ABRUPT, _ALONGSIDE = 1.3, 41
# It stands out in each of this many parts of its length.
_PARTS = 3
# An inset's sides, as shares of the frame's; and its area.
_SHORTEST_SIDE, _LONGEST_SIDE, _LARGEST_AREA = 0.1, 0.65, 0.33
# As a share of the frame's side: the widest gap between an inset and the edges at its corner.
_WIDEST_GAP = 0.12
# In pixels: the thickest line round an inset.
_OUTLINE = 6
# Only this many of the rows, and of the columns, are tried, to bound the time.
_MOST_SEAMS = 6
# In pixels.
_SMALLEST_INSET = 32
# Two textures are alike if their differences over these distances, in pixels, agree to this factor,
# and their medians to this share of the difference between pixels far apart.
_LAGS, _ALIKE, _SAME_LEVEL = (1, 2), 1.3, 0.4
# In pixels.
_NOISE_BLUR = 1.5
# The share of an inset, and of its surroundings, that must be known for them to be compared.
_LEAST_KNOWN = 0.1


def find_insets(levels: NDArray) -> NDArray[np.bool_] | None:
    """The pixels of the insets near a frame's corners; None if there are none."""
    height, width = levels.shape
    if min(height, width) < _SMALLEST_INSET / _LONGEST_SIDE:
        return None
    row_spans = _spans(_abrupt_rows(levels), height)
    column_spans = _spans(_abrupt_rows(levels.T), width) if row_spans else []
    found = None
    boxes = itertools.product(row_spans, column_spans)
    for box in sorted(boxes, key=lambda box: -levels[box].size):
        if levels[box].size > _LARGEST_AREA * levels.size or (
            found is not None and found[box].any()
        ):
            continue
        if _has_seams(levels, box) and _is_unlike_film(levels, box):
            found = np.zeros(levels.shape, bool) if found is None else found
            found[pad_region(box, (_OUTLINE // 2,) * 2, levels.shape)] = True
    return found


def _abrupt_rows(levels: NDArray) -> list[int]:
    """The few rows that differ most from the row above, for their surroundings, near either end."""
    reach = int(_SEAM_SAMPLE * levels.shape[1])
    strength = np.zeros(len(levels))
    for end in levels[:, :reach], levels[:, -reach:]:
        starts = np.linspace(0, reach - _RUN, _SAMPLES).astype(int)
        samples = np.sum([end[:, starts + step] for step in range(_RUN)], axis=0)
        changes = np.r_[0, np.nan_to_num(abs(samples[1:] - samples[:-1])).mean(1)]
        sides = ndimage.maximum_filter1d(np.pad(changes, _ALONGSIDE + _OUTLINE), _ALONGSIDE)
        shift = _OUTLINE + _ALONGSIDE // 2
        before, after = (
            sides[_ALONGSIDE + _OUTLINE + way * shift :][: len(levels)] for way in (-1, 1)
        )
        # The film lies on one side, and no line of it changes so much.
        quieter = np.maximum(np.minimum(before, after), np.median(changes))
        strength = np.maximum(strength, changes / np.maximum(quieter, 1e-9))
    rows = np.flatnonzero(
        (strength == ndimage.maximum_filter1d(strength, 3)) & (strength > _ABRUPT)
    )
    return rows[np.argsort(-strength[rows])[:_MOST_SEAMS]].tolist()


def _has_seams(levels: NDArray, box: Region) -> bool:
    """Whether each side that is not the frame's own is a seam."""
    for turned, (rows, columns) in (levels, box), (levels.T, box[::-1]):
        for upright, row in (turned, rows.start), (turned[::-1], len(turned) - rows.stop):
            if row and not _is_top_seam(upright, row, columns):
                return False
    return True


def _is_top_seam(levels: NDArray, row: int, columns: slice) -> bool:
    """Whether a row changes more than any above it does, along all the columns and no farther."""
    first = max(row - _OUTLINE - _ALONGSIDE, 0)
    changes = np.nan_to_num(np.diff(levels[first : row + 2 * _OUTLINE], axis=0))
    changes = abs(ndimage.uniform_filter1d(changes, _RUN))
    seam, above = changes[row - first - 1], changes[: max(row - first - _OUTLINE, 0)]
    # Next to the frame's edge there is no film to compare with.
    others = above if len(above) else changes[row - first + _OUTLINE :]
    # The edge of a particle is as high, but not as sharp: the next line but one shares in it.
    blurred = changes[max(row - first - 3, 0) : row - first - 2]
    if seam[columns].mean() <= _ABRUPT * np.vstack([others, blurred])[:, columns].mean(1).max():
        return False
    usual = others[:, columns].mean()
    parts = [np.median(part) for part in np.array_split(seam[columns], _PARTS)]
    length = columns.stop - columns.start
    beyond = seam[max(columns.start - length, 0) : columns.start], seam[columns.stop :][:length]
    runs_on = any(
        len(part) > 2 * _OUTLINE and part.mean() > (usual + seam[columns].mean()) / 2
        for part in beyond
    )
    return min(parts) > usual and not runs_on


def _spans(seams: list[int], length: int) -> list[slice]:
    """Those between two seams, or a seam and an edge, that an inset at a corner could have."""
    return [
        slice(start, stop)
        for start, stop in itertools.combinations(sorted({0, length, *seams}), 2)
        if max(_SHORTEST_SIDE * length, _SMALLEST_INSET) <= stop - start <= _LONGEST_SIDE * length
        and min(start, length - stop) <= _WIDEST_GAP * length
    ]


def _is_unlike_film(levels: NDArray, box: Region) -> bool:
    """A box drawn round a part of the film is no inset, nor is a bare corner or a lone array."""
    inside = levels[box][_OUTLINE:-_OUTLINE, _OUTLINE:-_OUTLINE]
    rest = levels.copy()
    rest[pad_region(box, (_OUTLINE, _OUTLINE), levels.shape)] = np.nan
    around = rest[pad_region(box, tuple(side // 2 for side in inside.shape), levels.shape)]
    if min(np.isfinite(inside).mean(), np.isfinite(around).mean()) < _LEAST_KNOWN:
        return False
    (own_level, own), (film_level, film) = _texture(inside), _texture(around)
    if abs(own_level - film_level) < _SAME_LEVEL * film[-1]:
        alike = (own <= _ALIKE * film).all() and (film <= _ALIKE * own).all()
        is_bare = own[-1] < _ALIKE * min(own[0], film[0])
        if alike or is_bare:
            return False
    return has_any_pattern(rest)


def _texture(levels: NDArray) -> tuple[float, NDArray]:
    """The median level, and the usual difference between pixels at each lag and far apart.

    Far apart it is taken twice: with the noise smoothed away, and as it is.
    The usual difference is the upper quartile, which takes no notice of scars or dust.
    """
    differences = [
        np.r_[(levels[lag:] - levels[:-lag]).ravel(), (levels[:, lag:] - levels[:, :-lag]).ravel()]
        for lag in _LAGS
    ]
    for values in ndimage.gaussian_filter(levels, _NOISE_BLUR, truncate=2), levels:
        known = values[~np.isnan(values)]
        differences.append(known - np.random.default_rng(0).permutation(known))
    usual = [np.percentile(abs(np.r_[0, each[~np.isnan(each)]]), 75) for each in differences]
    return float(np.median(known)), np.array(usual)
