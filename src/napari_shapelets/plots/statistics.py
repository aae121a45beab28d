"""Plots of an analysis. All but `draw_over_time` take one frame."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import (
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)
from numpy.typing import ArrayLike

from ..analysis.comparison import axis_label, lower_bounds
from ..analysis.result import Analysis
from ..structure.lattices import LATTICES
from ..utils.arrays import pixel_size
from .summary import is_percent
from .theme import FONT_SIZE, Theme, remark, style_axes, unit_text

_SIZES = (
    "wavelength_px",
    "wavelength_nm",
    "lattice_spacing",
    "cell_",
    "dot_diameter",
    "line_width",
)
_ARROW = Path(
    [(-0.3, 0), (0.3, 0), (0, 0), (0, 1), (-0.25, 0.65), (0, 1), (0.25, 0.65)],
    [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO],
)
# The axis of a size reaches at least this share of it to either side.
_LEAST_REACH = 0.05
_UP_TO_ONE = ("ordered_fraction", "local_order", "global_order", "psi6", "psi4")


def draw_orientations(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, "Orientation (°)", "Share of area (%)")
    lattice = LATTICES.get(result.pattern)
    within = result.analysed & (result.pattern_map == lattice.code) if lattice else np.False_
    if lattice is None or not within.any():
        remark(axes, theme, "No lattice")
        return
    counts, edges = np.histogram(result.orientation[within], 30, (0, lattice.angle_range))
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=theme.line)
    axes.set(xlim=(0, lattice.angle_range), xticks=np.linspace(0, lattice.angle_range, 4))


def draw_correlation(axes: Axes, theme: Theme, result: Analysis) -> None:
    style_axes(axes, theme, f"Distance ({unit_text(result.unit)})", "Orientational correlation")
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
    style_axes(axes, theme, f"Grain diameter ({unit_text(result.unit)})", "Grains")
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


def draw_radial_spectrum(axes: Axes, theme: Theme, result: Analysis) -> None:
    """The power against the period, with a line at the period that was used."""
    style_axes(axes, theme, f"Period ({unit_text(result.unit)})", "Relative power")
    table = result.spectrum
    if table.empty:
        remark(axes, theme, "Not measurable")
        return
    power = table["power"] / table["power"].max()
    axes.loglog(1 / table["frequency"], power, color=theme.line, linewidth=1)
    if result.wavelength is not None:
        period = result.summary["wavelength_px"] * pixel_size(result.spacing or (1, 1))
        axes.axvline(period, color=theme.accent, linewidth=0.8, linestyle="--", zorder=1)
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.yaxis.set(major_locator=LogLocator(numticks=4), minor_locator=NullLocator())


def draw_over_time(axes: Axes, theme: Theme, result: Analysis, key: str) -> None:
    """One measurement of the summary, frame by frame, with its standard error if it has one."""
    table, bounds = result.table, lower_bounds(result.table, key)
    if table[key].isna().all() and bounds.isna().all():
        style_axes(axes, theme, "Frame", axis_label(key))
        remark(axes, theme, "Not measurable")
        return
    errors = table.get(f"{key}_error")
    axes.errorbar(table["frame"], table[key], errors, fmt=".-", lw=1, elinewidth=0.6, c=theme.line)
    draw_bounds(axes, table["frame"], bounds, theme.line)
    axes.set_xlim(table["frame"].min() - 0.5, table["frame"].max() + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    style_measurement(axes, theme, "Frame", key)


def draw_bounds(axes: Axes, across: ArrayLike, bounds: pd.Series, colour: str) -> None:
    """An arrow from each lower bound upwards."""
    axes.plot(np.asarray(across), bounds, ls="", marker=_ARROW, ms=14, mfc="none", c=colour)


def style_measurement(axes: Axes, theme: Theme, across: str, key: str) -> None:
    """Amounts start at 0, and sizes span a tenth of themselves, so that noise looks small."""
    style_axes(axes, theme, across, axis_label(key))
    axes.ticklabel_format(axis="y", useOffset=False)
    if is_percent(key):
        axes.set_ylabel(f"{axis_label(key)} (%)")
        axes.yaxis.set_major_formatter(lambda fraction, _: f"{round(100 * fraction, 9):zg}")
    low, high = axes.dataLim.intervaly
    if key.startswith(_SIZES) and low <= high:
        reach = max(0.55 * (high - low), _LEAST_REACH * high)
        axes.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)
    elif high >= 0:
        top = 1.0 if key in _UP_TO_ONE else 1.08 * high or (0.01 if is_percent(key) else 1)
        axes.set_ylim(-0.04 * top, 1.04 * top)
