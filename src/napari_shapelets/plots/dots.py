"""Plots and overlays of one frame's dots.

An overlay is drawn in pixels (x is the column), keeps the axes' limits, and returns the handles
for a legend.
"""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.spatial import Voronoi

from ..analysis.dot_maps import REGULAR, UNKNOWN, WALL, voronoi_sites
from ..analysis.result import Analysis
from ..metrology.dots.voronoi import symmetry_of
from .legends import mark_handle
from .theme import Theme, remark, style_axes

VORONOI_COLOURS = {
    UNKNOWN: (0.0, 0.0, 0.0, 0.0),
    WALL: (0.94, 0.89, 0.26, 0.8),
    REGULAR - 2: (0.8, 0.35, 0.75, 0.65),
    REGULAR - 1: (0.9, 0.25, 0.1, 0.65),
    REGULAR: (0.0, 0.0, 0.0, 0.0),
    REGULAR + 1: (0.1, 0.45, 0.95, 0.65),
    REGULAR + 2: (0.0, 0.7, 0.5, 0.65),
}
"""RGBA for each code of `voronoi_map`. Five neighbours are red and seven blue."""

VACANCY_COLOUR = "#00e5ff"
DOT_COLOUR = "#f0e442"

_LINE_WIDTH = 0.4
_LARGEST_MARK = 7
"""In points, as is the width."""


def draw_dots(axes: Axes, result: Analysis) -> list[Artist]:
    """A circle of each dot's diameter, or a point where that is not known."""
    dots = result.dots
    if dots.empty:
        return []
    places, sized = dots[["column", "row"]].to_numpy(), dots["diameter"].notna().to_numpy()
    heights, widths = (dots["diameter"][sized] / step for step in result.spacing or (1, 1))
    circles = EllipseCollection(
        widths,
        heights,
        0,
        units="xy",
        offsets=places[sized],
        offset_transform=axes.transData,
        facecolors="none",
        edgecolors=DOT_COLOUR,
        linewidths=_LINE_WIDTH,
    )
    axes.add_collection(circles, autolim=False)
    axes.plot(*places[~sized].T, ".", color=DOT_COLOUR, markersize=1.5, scalex=False, scaley=False)
    return [mark_handle("measured dot", "o", DOT_COLOUR)]


def draw_voronoi(axes: Axes, result: Analysis) -> list[Artist]:
    """The cells, filled where a dot has too few or too many neighbours."""
    sites, classes = voronoi_sites(result)
    if not classes.any():
        return []
    spacing, known = np.array(result.spacing or (1, 1)), classes != UNKNOWN
    diagram = Voronoi(sites * spacing, qhull_options="Qbb QJ")
    corners = (diagram.vertices / spacing)[:, ::-1]
    cells = PolyCollection(
        [corners[diagram.regions[region]] for region in diagram.point_region[known]],
        facecolors=[VORONOI_COLOURS[code] for code in classes[known]],
        edgecolors=[VORONOI_COLOURS[WALL]],
        linewidths=_LINE_WIDTH,
    )
    axes.add_collection(cells, autolim=False)
    fold, bounds = symmetry_of(result.pattern), {REGULAR - 2: "≤ ", REGULAR + 2: "≥ "}
    return [
        Patch(
            facecolor=VORONOI_COLOURS[code],
            label=f"{bounds.get(code, '')}{fold + code - REGULAR} neighbours",
        )
        for code in sorted(set(classes.tolist()) - {UNKNOWN, REGULAR})
    ]


def draw_vacancies(axes: Axes, result: Analysis) -> list[Artist]:
    """An open diamond on each empty site."""
    if result.vacancies.empty:
        return []
    points_per_dot = 72 * axes.bbox.width / axes.figure.dpi / math.sqrt(len(result.dots))
    axes.plot(
        *result.vacancies[["column", "row"]].to_numpy().T,
        "D",
        color=VACANCY_COLOUR,
        markerfacecolor="none",
        markersize=np.clip(points_per_dot / 2.5, 2, _LARGEST_MARK),
        markeredgewidth=2 * _LINE_WIDTH,
        scalex=False,
        scaley=False,
    )
    return [mark_handle("vacancy", "D", VACANCY_COLOUR)]


def draw_dot_sizes(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, f"Dot diameter ({result.unit})", "Dots")
    diameters = result.dots["diameter"].dropna()
    if diameters.empty:
        remark(axes, theme, "No dots" if result.dots.empty else "Not measurable")
        return
    axes.hist(diameters, int(np.clip(math.sqrt(len(diameters)), 8, 40)), color=theme.line)
    axes.axvline(diameters.mean(), color=theme.accent, linewidth=1)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def draw_pair_correlation(axes: Axes, theme: Theme, result: Analysis) -> None:
    if _draw_curve(axes, theme, result, "g", level=1):
        axes.set_ylim(bottom=0)


def draw_bond_correlation(axes: Axes, theme: Theme, result: Analysis) -> None:
    if _draw_curve(axes, theme, result, f"g{symmetry_of(result.pattern)}", level=0):
        axes.set_ylim(top=1.05)


def _draw_curve(axes: Axes, theme: Theme, result: Analysis, name: str, level: float) -> bool:
    """One correlation, with the level that a random film has. False if there is none to draw."""
    style_axes(axes, theme, f"Distance r ({result.unit})", f"{name}(r)")
    table = result.pair_correlation.dropna(subset=name)
    if table.empty:
        remark(axes, theme, "No dots" if result.dots.empty else "Not measurable")
        return False
    axes.axhline(level, color=theme.text, linewidth=0.5, linestyle=":")
    axes.plot(table["distance"], table[name], color=theme.line, linewidth=1)
    axes.set_xlim(left=0)
    return True
