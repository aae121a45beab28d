"""Plots of an analysis. All but `draw_over_time` take one frame."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis.result import Analysis
from ..analysis.summary import METRICS
from ..structure.lattices import LATTICES
from .theme import FONT_SIZE, Theme, remark, style_axes


def draw_orientations(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, "Orientation (°)", "Share of area (%)")
    lattice = LATTICES.get(result.pattern)
    within = result.analysed & (result.pattern_map == lattice.code) if lattice else np.False_
    if lattice is None or not within.any():
        remark(axes, theme, "No lattice")
        return
    counts, edges = np.histogram(result.orientation[within], 30, (0, lattice.angle_range))
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=theme.line)
    axes.set(xlim=(0, lattice.angle_range), xticks=np.linspace(0, lattice.angle_range, 7))


def draw_correlation(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, f"Distance ({result.unit})", "Orientational correlation")
    table = result.correlation
    if table.empty:
        remark(axes, theme, "Not measurable")
        return
    axes.axhline(1 / math.e, color=theme.text, linewidth=0.5, linestyle=":")
    axes.plot(table["distance"], table["measured"], color=theme.line, label="measured")
    if table["fit"].notna().any():
        axes.plot(table["distance"], table["fit"], "--", color=theme.accent, label="exp(−r/ξ)")
    axes.legend(fontsize=FONT_SIZE, labelcolor=theme.text, frameon=False)
    axes.set(xlim=(0, None), ylim=(min(0, table["measured"].min()), 1.05))


def draw_grain_sizes(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, f"Grain diameter ({result.unit})", "Grains")
    grains = result.grain_table
    if grains.empty:
        remark(axes, theme, "No grains")
        return
    sizes, cut = grains["equivalent_diameter"], grains["touches_edge"]
    axes.hist(
        [sizes[~cut], sizes[cut]],
        bins=int(np.clip(2 * math.sqrt(len(sizes)), 8, 40)),
        range=(0, 1.05 * sizes.max()),
        stacked=True,
        color=[theme.line, theme.accent],
        label=["whole", "cut by the edge"],
    )
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(fontsize=FONT_SIZE, labelcolor=theme.text, frameon=False)


def draw_over_time(axes: Axes, theme: Theme, result: Analysis, key: str) -> None:
    """One measurement of the summary, frame by frame."""
    metric = METRICS[key]
    style_axes(
        axes, theme, "Frame", f"{metric.label} ({metric.unit})" if metric.unit else metric.label
    )
    table = result.table
    if table[key].isna().all():
        remark(axes, theme, "Not measurable")
        return
    axes.plot(table["frame"], table[key], ".-", color=theme.line)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(bottom=0)
