"""Each map of one frame's analysis, drawn over its micrograph, with its key."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from ..analysis.heatmaps import shown_heatmap
from ..analysis.maps import strain_map
from ..analysis.result import Analysis
from ..structure.lattices import LATTICES, PATTERNS
from . import dots, legends, lines
from .outlines import smooth_outlines
from .pictures import MapAxes

Limits: TypeAlias = tuple[float, float]
"""The values at the ends of a colour bar."""

# In periods: more than a cell of the grid that grains are found on.
_OUTLINE_SIGMA = 0.6
# A mark rings a defect's core, so many periods across; but its size stays within these points.
_MARK_PERIODS, _MARK_POINTS = 1.5, (2, 9)
# Of the specimen. A phase that covers less is a speck, and gets no place in a key.
_LEAST_SHARE = 0.01
# The film is darkened by this share under marks and lines, so that they stand out.
_DIMMING = 0.35
_COLOUR_BAR_HEIGHT = 0.36  # Inches, with its label.


def phases_in(result: Analysis) -> list[str]:
    """The names of the phases that take up a real share of the specimen."""
    counts = np.bincount(result.pattern_map[::2, ::2].ravel(), minlength=len(PATTERNS))[1:]
    return [PATTERNS[1 + code] for code in np.flatnonzero(counts > _LEAST_SHARE * counts.sum())]


def draw_heatmap(
    axes: MapAxes, result: Analysis, limits: Limits, pooled: bool | None = None
) -> None:
    axes.legend(_lay_heatmap(axes, result, limits, pooled), below=_COLOUR_BAR_HEIGHT)


def draw_defects_on_heatmap(axes: MapAxes, result: Analysis, limits: Limits) -> None:
    reference = _lay_heatmap(axes, result, limits)
    axes.legend([*_mark_defects(axes, result), *reference], below=_COLOUR_BAR_HEIGHT)


def draw_defects(axes: MapAxes, result: Analysis) -> None:
    """The specimen is veiled where no defects are counted."""
    uncounted = result.mask & ~result.analysed
    axes.tint(result.analysed, 0, _DIMMING)
    axes.tint(uncounted, 255, 0.5)
    label = "no defects counted" if result.vacancies.empty else "only vacancies counted"
    veil = Patch(facecolor="#cccccc", edgecolor="#777777", linewidth=0.5, label=label)
    axes.legend([*_mark_defects(axes, result), *([veil] if uncounted.any() else [])])


def draw_orientation(axes: MapAxes, result: Analysis) -> None:
    """The hues go once round for each lattice's own range of angles."""
    axes.overlay(legends.orientation_picture(result))
    known = np.unique(result.pattern_map[::2, ::2][~np.isnan(result.orientation[::2, ::2])])
    names = [PATTERNS[code] for code in known if PATTERNS[code] in LATTICES]
    names = [name for name in names if name in phases_in(result)] or names
    ranges = [LATTICES[name].angle_range for name in names]
    if len(names) == 1:
        bar = axes.colour_bar(legends.ORIENTATION_COLOURS, (0, ranges[0]), "Orientation (°)")
        bar.set_ticks(np.linspace(0, ranges[0], 4).tolist())
    elif names:
        ends = [f"0–{end:g}° {name}" for name, end in zip(names, ranges, strict=True)]
        label = f"{', '.join(ends[:-1])},\n{ends[-1]}"
        axes.colour_bar(legends.ORIENTATION_COLOURS, (0, 1), label).set_ticks([])


def draw_grains(axes: MapAxes, result: Analysis) -> None:
    paths = _outlines(axes, result.grains, _sigma(result))
    colours = legends.grain_colours(result.grains)[list(paths)] * (1, 1, 1, 0.7)
    width = float(np.clip((result.wavelength or 0) * axes.points_per_unit / 4, 0.3, 0.7))
    style: dict[str, Any] = {"facecolor": colours, "edgecolor": "black", "linewidth": width}
    axes.axes.add_collection(PathCollection(list(paths.values()), **style))
    axes.remark(f"Misorientation over {result.settings['misorientation']:g}°")


def draw_order(axes: MapAxes, result: Analysis, limits: Limits) -> None:
    axes.draw_map(result.order, legends.ORDER_COLOURS, limits)
    axes.colour_bar(legends.ORDER_COLOURS, limits, "Local order")


def draw_strain(axes: MapAxes, result: Analysis, limits: Limits) -> None:
    """Opaque, as the film would hide its pale middle. The film shows where it is not measured."""
    axes.tint(result.mask, 128, 0.6)
    axes.draw_map(strain_map(result.local_period)[0], legends.STRAIN_COLOURS, limits, opacity=1)
    axes.colour_bar(legends.STRAIN_COLOURS, limits, "Local period, % from the mean")


def draw_patterns(axes: MapAxes, result: Analysis) -> None:
    colours = ListedColormap([legends.PATTERN_COLOURS.get(name, "none") for name in PATTERNS])
    paths = _outlines(axes, result.pattern_map, _sigma(result))
    faces = colours(list(paths), alpha=0.65)
    axes.axes.add_collection(PathCollection(list(paths.values()), facecolor=faces, linewidth=0))
    axes.legend(legends.pattern_handles([PATTERNS[code] for code in paths]))


def draw_dots(axes: MapAxes, result: Analysis) -> None:
    axes.tint(result.mask, 0, _DIMMING)
    axes.legend([*dots.draw_dots(axes.axes, result), *dots.draw_vacancies(axes.axes, result)])


def draw_voronoi(axes: MapAxes, result: Analysis) -> None:
    axes.tint(result.mask, 0, _DIMMING)
    axes.legend([*dots.draw_voronoi(axes.axes, result), *dots.draw_vacancies(axes.axes, result)])


def draw_edges(axes: MapAxes, result: Analysis) -> None:
    axes.tint(result.mask, 0, _DIMMING)
    axes.legend(lines.draw_edges(axes.axes, result))


def draw_line_defects(axes: MapAxes, result: Analysis) -> None:
    """The key gives the colours and the shapes apart, as all their pairs would not fit."""
    axes.tint(result.mask, 0, _DIMMING)
    lines.draw_line_defects(axes.axes, result)
    shapes = [
        Line2D([], [], ls="", marker=marker, ms=4, color="black", label=kind)
        for kind, marker in lines.KIND_MARKERS.items()
        if kind in result.line_defects["kind"].to_numpy()
    ]
    phases = [Patch(color=colour, label=phase) for phase, colour in lines.PHASE_COLOURS.items()]
    axes.legend([*phases, *shapes])


def _lay_heatmap(
    axes: MapAxes, result: Analysis, limits: Limits, pooled: bool | None = None
) -> list[Artist]:
    """With a dashed line round the reference, if that is in view. Gives its entry for a key."""
    heatmap = shown_heatmap(result, pooled)
    axes.draw_map(heatmap.values, legends.HEATMAP_COLOURS, limits)
    axes.colour_bar(legends.HEATMAP_COLOURS, limits, heatmap.title)
    if np.shape(result.reference) != result.mask.shape:
        return []
    painted = (np.asarray(result.reference) != 0).astype(np.uint8)
    paths = list(_outlines(axes, painted, _sigma(result) / 4).values())
    style: dict[str, Any] = {"facecolor": "none", "linewidth": 0.5, "linestyle": (0, (3, 2))}
    axes.axes.add_collection(PathCollection(paths, edgecolor="white", **style))
    return [Patch(edgecolor="black", label="reference", **style)] if paths else []


def _mark_defects(axes: MapAxes, result: Analysis) -> list[Artist]:
    size = _MARK_PERIODS * (result.wavelength or 0) * axes.points_per_unit
    size = float(np.clip(size, *_MARK_POINTS))
    defects = result.defects
    symbols = legends.symbols_of(defects)
    present = tuple(symbol for symbol in legends.SYMBOLS if symbol in symbols)
    for symbol in present:
        points = defects[[each == symbol for each in symbols]]
        style: dict[str, Any] = {
            "mec": symbol.colour,
            "mfc": "none",
            "ms": size,
            "mew": min(0.9, size / 6),
        }
        (marks,) = axes.axes.plot(points["column"], points["row"], symbol.matplotlib, **style)
        # A dark edge keeps them visible on the heatmap's brightest colours.
        marks.set_path_effects([withStroke(linewidth=2 * style["mew"], foreground="#000000aa")])
    handles = [legends.mark_handle(each.label, each.matplotlib, each.colour) for each in present]
    return [*handles, *dots.draw_vacancies(axes.axes, result)]


def _outlines(axes: MapAxes, labels: NDArray, sigma: NDArray) -> dict[int, Path]:
    """Of the part that is shown, so that they run off its edges, and not along an info bar."""
    rows, columns = axes.picture.region
    shift = Affine2D().translate(columns.start, rows.start)
    paths = smooth_outlines(labels[rows, columns], sigma)
    return {label: path.transformed(shift) for label, path in paths.items()}


def _sigma(result: Analysis) -> NDArray:
    """In (row, column) pixels."""
    if result.wavelength is None:
        return np.ones(2)
    return _OUTLINE_SIGMA * result.wavelength / np.array(result.spacing or (1, 1))
