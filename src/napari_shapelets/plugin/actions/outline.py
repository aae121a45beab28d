"""The reference as a dashed line, while nobody is painting it.

Paint would hide the best of the film, and a plain ring would pass for the mark of a defect. So the
outline is hatched, as a region is on a map.
"""

import numpy as np
from napari.layers import Labels
from numpy.typing import NDArray
from skimage.measure import find_contours

from ..outputs import add_output, outputs_of, record_of, reveal, selection_kept, step_of
from ..styles import OUTLINE, REFERENCE
from ..workspace import LayerSnapshot

# In periods: several dashes to a dot, so that even the smallest patch is plainly dashed.
_DASH, _WIDTH = 0.3, 0.07
_HATCH = 0.9
"""In periods, along a row, from one line to the next."""


def outline_reference(snapshot: LayerSnapshot, labels: object, period: float) -> None:
    """Draw an outline in the place of the image's reference layer, until that is shown or painted.

    `period` is in pixels. Labels of the user's own are left as they are.
    """
    viewer = snapshot.viewer
    remove_outline(snapshot)
    if not isinstance(labels, Labels) or record_of(labels).get("role") != REFERENCE.role:
        return
    step = step_of(labels)
    paint = np.asarray(labels.data) != 0
    lines = np.concatenate(
        [_dashes(paint, _DASH * period / step), _hatching(paint, _HATCH * period / step)]
    )
    record = {"step": step, "wavelength_px": period}
    options = {"ndim": labels.ndim, "edge_width": _WIDTH * period / step}
    with selection_kept(viewer):
        outline = add_output(viewer, snapshot.image, OUTLINE, lines, record, **options)
    if labels.visible:
        labels.visible = False
    events = labels.events.visible, labels.events.paint, labels.events.data

    def give_way() -> None:
        for event in events:
            event.disconnect(give_way)
        if outline in viewer.layers:
            with selection_kept(viewer):
                viewer.layers.remove(outline)
            reveal([labels])

    for event in events:
        event.connect(give_way)


def remove_outline(snapshot: LayerSnapshot) -> None:
    with selection_kept(snapshot.viewer):
        for outline in outputs_of(snapshot.viewer, snapshot.image, OUTLINE.role):
            snapshot.viewer.layers.remove(outline)


def _dashes(paint: NDArray, length: float) -> NDArray:
    """Vectors, as (start, direction), along every other `length` of the paint's boundary."""
    dashes = [np.empty((0, 2, paint.ndim))]
    for frame in np.argwhere(paint.any(axis=(-2, -1))):
        for contour in find_contours(np.pad(paint[*frame], 1), 0.5):
            along = np.cumsum(np.hypot(*np.diff(contour, axis=0, prepend=contour[:1]).T))
            stops = np.linspace(0, along[-1], 2 * max(2, round(along[-1] / length / 2)), False)
            ends = [np.interp(stops, along, coordinate - 1) for coordinate in contour.T]
            points = np.column_stack([np.tile(frame, (len(stops), 1)), *ends])
            dashes.append(np.stack([points[::2], points[1::2] - points[::2]], axis=1))
    return np.concatenate(dashes)


def _hatching(paint: NDArray, gap: float) -> NDArray:
    """Vectors across the paint, on the diagonals that rise to the right."""
    points = np.argwhere(paint)
    points = points[points[:, -2:].sum(axis=1) % max(2, round(gap)) == 0]
    points = points[np.lexsort([points[:, -1], points[:, -2:].sum(axis=1), *points[:, :-2].T])]
    step = [0] * (paint.ndim - 2) + [-1, 1]
    runs = np.split(points, 1 + np.flatnonzero((np.diff(points, axis=0) != step).any(axis=1)))
    lines = [(run[0], run[-1] - run[0]) for run in runs if len(run) > 1]
    return np.reshape(lines, (-1, 2, paint.ndim))
