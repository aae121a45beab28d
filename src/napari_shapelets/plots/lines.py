"""The edges, defects and roughness of one frame's lines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from ..analysis.result import Analysis
from .theme import FONT_SIZE, Theme, remark, style_axes

EDGE_COLOUR = "#ffb000"
PHASE_COLOURS = {"bright": "#ff3b6b", "dark": "#00e5ff"}
KIND_MARKERS = {"end": "o", "three-way": "^", "four-way": "D", "dot": "s"}

_LEAST_SHOWN = 0.2
"""Of the noise that was taken off. Less than this is only the scatter of that noise."""


def draw_edges(axes: Axes, result: Analysis) -> list[Line2D]:
    """Over a micrograph, in the coordinates of its pixels. Returns the handles for a legend."""
    edges = result.edges
    if edges.empty:
        return []
    starts = np.flatnonzero(np.diff(edges["edge"])) + 1
    paths = np.split(edges[["column", "row"]].to_numpy(), starts)
    width = float(np.clip(_period_in_points(axes, result) / 12, 0.15, 1))
    axes.add_collection(LineCollection(paths, colors=EDGE_COLOUR, linewidths=width), autolim=False)
    return [Line2D([], [], color=EDGE_COLOUR, label="measured edge")]


def draw_line_defects(axes: Axes, result: Analysis) -> list[Line2D]:
    """Over a micrograph, in the coordinates of its pixels. Returns the handles for a legend."""
    size = float(np.clip(0.7 * _period_in_points(axes, result), 1.5, 6))
    handles = []
    for (phase, kind), own in result.line_defects.groupby(["phase", "kind"]):
        style: dict[str, Any] = {"marker": KIND_MARKERS[kind], "color": PHASE_COLOURS[phase]}
        style |= {"linestyle": "", "markeredgewidth": 0}
        axes.plot(own["column"], own["row"], ms=size, scalex=False, scaley=False, **style)
        handles.append(Line2D([], [], label=f"{phase} {kind}", **style))
    return handles


def draw_roughness_spectrum(axes: Axes, theme: Theme, result: Analysis) -> None:
    """The power of the edges, widths and placements, and dotted, the noise taken off each."""
    unit = "µm" if result.unit == "um" else result.unit
    style_axes(axes, theme, f"Frequency along the line (1/{unit})", f"Roughness power ({unit}³)")
    table = result.roughness_spectrum
    if table.empty:
        remark(axes, theme, "Not measurable")
        return
    colours = {"width": theme.accent, "edge": theme.line, "placement": theme.text}
    for kind, colour in colours.items():
        power = table[kind].where(table[kind] > _LEAST_SHOWN * table[f"{kind}_noise"])
        axes.loglog(table["frequency"], power, ".-", color=colour, ms=3, lw=1, label=kind)
        axes.loglog(table["frequency"], table[f"{kind}_noise"], ":", color=colour, lw=0.8)
    axes.plot([], [], ":", color=theme.text, lw=0.8, label="noise taken off")
    # The frequencies may span little more than a decade.
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=FONT_SIZE, labelcolor=theme.text, frameon=False, loc="best")


def _period_in_points(axes: Axes, result: Analysis) -> float:
    """As the axes are now, so that marks keep in proportion to the lines."""
    pixels = (result.wavelength or 0) / (result.spacing or (1, 1))[1]
    return pixels * axes.bbox.width / abs(np.ptp(axes.get_xlim())) * 72 / axes.figure.dpi
