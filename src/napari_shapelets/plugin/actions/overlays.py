"""What an analysis has to show besides its heatmap and its defects, as the contents of layers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.layers import Layer
from napari.utils.colormaps import DirectLabelColormap
from numpy.typing import NDArray
from scipy import ndimage

from ...analysis.dot_maps import WALL, voronoi_map
from ...analysis.maps import strain_map
from ...analysis.result import Analysis
from ...plots import dots, legends, lines
from .. import styles
from ..findings import Findings
from ..outputs import add_output, output_of, put_output
from ..workspace import LayerSnapshot
from .defects import points_of

# The width of an edge, a ring or a wall, in periods. Thinner ones break up when zoomed out.
_LINE_PERIODS = 1 / 16


class Overlay(NamedTuple):
    style: styles.Style
    contents: Callable[[Analysis, float], dict[str, Any]]
    """The layer's `data` and options, from a result and its period in pixels. Thread-safe."""


def put_overlay(
    snapshot: LayerSnapshot, findings: Findings, role: str, contents: dict[str, Any] | None = None
) -> Layer:
    viewer, image, (style, make) = snapshot.viewer, snapshot.image, OVERLAYS[role]
    options = dict(contents or make(findings.found, findings.period))
    data, old = options.pop("data"), output_of(viewer, image, role)
    if old is not None and style.kind in ("points", "vectors"):
        # Their data, sizes and colours must agree in number at every moment.
        options["visible"] = old.visible
        viewer.layers.remove(old)
        layer = add_output(viewer, image, style, data, findings.record, **options)
    else:
        layer = put_output(viewer, image, style, data, findings.record, old, **options)
    layer.editable = style.kind == "image"  # The measurements would not follow an edit.
    return layer


def _coloured(colours: dict[int, Any]) -> DirectLabelColormap:
    others: dict[Any, Any] = {None: "transparent"}
    return DirectLabelColormap(color_dict=colours | others)


def _pattern(result: Analysis, period: float) -> dict[str, Any]:
    names = dict(enumerate(result.PATTERNS))
    colours = {code: legends.PATTERN_COLOURS.get(names[code], "transparent") for code in names}
    return {
        "data": result.pattern_map,
        "colormap": _coloured(colours),
        "features": pd.DataFrame({"index": list(names), "pattern": result.PATTERNS}),
    }


def _grains(result: Analysis, period: float) -> dict[str, Any]:
    """Labels that are unique through a stack, since a layer has one table for all its frames."""
    labels, table = result.grains, result.grain_table
    counts = labels.max(axis=(-2, -1), keepdims=True)
    starts = (np.cumsum(counts).reshape(counts.shape) - counts).astype(labels.dtype)
    colours = {0: np.zeros(4)}
    for start, frame in zip(starts.flat, labels.reshape(-1, *labels.shape[-2:]), strict=True):
        colours |= dict(enumerate(legends.grain_colours(frame)[1:], int(start) + 1))
    offsets = starts.ravel()[table["frame"]] if "frame" in table else 0
    return {
        "data": np.where(labels > 0, labels + starts, 0),
        "features": table.assign(index=table["label"] + offsets),
        "colormap": _coloured(colours),
    }


def _order(result: Analysis, period: float) -> dict[str, Any]:
    return {"data": result.order, "contrast_limits": (0, 1)}


def _orientation(result: Analysis, period: float) -> dict[str, Any]:
    return {"data": legends.orientation_picture(result)}


def _strain(result: Analysis, period: float) -> dict[str, Any]:
    percent, limit = strain_map(result.local_period)
    return {"data": percent, "contrast_limits": (-limit, limit)}


def _uncounted(result: Analysis, period: float) -> dict[str, Any]:
    colours = {0: "transparent", **dict(enumerate(styles.UNCOUNTED_COLOURS.values(), 1))}
    codes = np.select([~result.mask, ~result.analysed], [2, 1], 0).astype(np.uint8)
    return {"data": codes, "colormap": _coloured(colours)}


def _masked(result: Analysis, period: float) -> dict[str, Any]:
    return {"data": (~result.mask).view(np.uint8), "colormap": styles.mask_colours()}


def _voronoi(result: Analysis, period: float) -> dict[str, Any]:
    codes, width = voronoi_map(result), max(round(_LINE_PERIODS * period), 1)
    codes[ndimage.maximum_filter(codes == WALL, width, axes=(-2, -1))] = WALL
    return {"data": codes, "colormap": _coloured(dots.VORONOI_COLOURS)}


def _points(table: pd.DataFrame, result: Analysis, **options: Any) -> dict[str, Any]:
    features = table.drop(columns=["row", "column", "frame"], errors="ignore")
    return {"data": points_of(table, result.mask.shape), "features": features, **options}


def _dots(result: Analysis, period: float) -> dict[str, Any]:
    """Rings of the measured diameter. A dot that the edge cuts has none, and gets a small one."""
    pixel = np.sqrt(np.prod(result.spacing or 1))
    sizes = (result.dots["diameter"] / pixel).fillna(period / 5).to_numpy()
    return _points(result.dots, result, size=sizes, border_width=_LINE_PERIODS * period)


def _vacancies(result: Analysis, period: float) -> dict[str, Any]:
    look = {"symbol": styles.VACANCY.napari, "border_color": styles.VACANCY.colour}
    return _points(result.vacancies, result, size=0.9 * period, **look)


def _line_defects(result: Analysis, period: float) -> dict[str, Any]:
    table = result.line_defects
    return _points(
        table,
        result,
        size=0.45 * period,
        symbol=[styles.LINE_SYMBOLS[kind] for kind in table["kind"]],
        face_color=[lines.PHASE_COLOURS[phase] for phase in table["phase"]],
    )


def _edges(result: Analysis, period: float) -> dict[str, Any]:
    """A vector from each point to the next of its edge."""
    points = points_of(result.edges, result.mask.shape)
    steps: NDArray = np.diff(points, axis=0)
    joined = (np.diff(result.edges["edge"]) == 0) & ~steps[:, :-2].any(axis=1)
    return {
        "data": np.stack([points[:-1], steps], axis=1)[joined],
        "edge_color": lines.EDGE_COLOUR,
        "edge_width": _LINE_PERIODS * period,
    }


OVERLAYS = {
    overlay.style.role: overlay
    for overlay in (
        Overlay(styles.PATTERN, _pattern),
        Overlay(styles.GRAINS, _grains),
        Overlay(styles.ORDER, _order),
        Overlay(styles.ORIENTATION, _orientation),
        Overlay(styles.STRAIN, _strain),
        Overlay(styles.UNCOUNTED, _uncounted),
        Overlay(styles.MASKED, _masked),
        Overlay(styles.VORONOI, _voronoi),
        Overlay(styles.DOTS, _dots),
        Overlay(styles.VACANCIES, _vacancies),
        Overlay(styles.EDGES, _edges),
        Overlay(styles.LINE_DEFECTS, _line_defects),
    )
}
