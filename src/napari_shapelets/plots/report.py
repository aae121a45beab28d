"""One page that shows an analysis."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray
from skimage.segmentation import find_boundaries

from ..core.contrast import clear_of_rim, heatmap_limits
from ..structure.lattices import PATTERNS
from ..structure.result import Analysis
from . import legends, statistics
from .pictures import draw_heatmap, draw_layer, draw_map, draw_micrograph
from .summary import summary_lines
from .theme import FONT_SIZE, PAPER

_A4_LANDSCAPE = 11.69, 8.27


def report(result: Analysis, picture: NDArray, title: str) -> Figure:
    """`picture` is the grey micrograph. Of a stack, it and the maps show the last frame."""
    frames = len(result.table)
    last = result.frame(-1) if result.mask.ndim > 2 else result
    figure = Figure(_A4_LANDSCAPE, layout="constrained")
    where = f" (the last of {frames} frames)" if frames > 1 else ""
    heading = (
        f"{textwrap.shorten(title, 100) if ' ' in title else title[:100]}{where}\n{last.headline}"
    )
    figure.suptitle(heading, x=0.01, ha="left", fontsize=12, parse_math=False)
    left, right = figure.subfigures(1, 2, width_ratios=(3.6, 1))
    maps, plots = left.subfigures(2, 1, height_ratios=(3.1, 1))
    _draw_maps(maps, last, picture)
    panels = plots.subplots(1, 3 + (frames > 1))
    statistics.draw_orientations(panels[0], PAPER, last)
    statistics.draw_correlation(panels[1], PAPER, last)
    statistics.draw_grain_sizes(panels[2], PAPER, last)
    if frames > 1:
        key = "defect_density_per_" + ("wavelength2" if result.unit == "px" else "um2")
        statistics.draw_over_time(panels[3], PAPER, result, key)
    _write_summary(right.subplots(), last)
    return figure


def _draw_maps(figure: SubFigure, result: Analysis, picture: NDArray) -> None:
    spacing = result.spacing or (1, 1)
    titles = (
        "Micrograph",
        "Defects",
        "Response distance",
        "Pattern type",
        "Orientation and grains",
        "Local order",
    )
    panels = figure.subplots(2, 3).ravel()
    for axes, title in zip(panels, titles, strict=True):
        draw_micrograph(axes, picture, spacing, result.unit, title)
    _, defects, heatmap, pattern, orientation, order = panels

    _draw_defects(defects, result)
    if result.wavelength is not None and "heatmap" not in result.missing:
        limits = heatmap_limits(clear_of_rim(result.heatmap, result.wavelength, spacing))
        painted = result.reference if isinstance(result.reference, np.ndarray) else None
        draw_heatmap(heatmap, result.heatmap, spacing, limits, painted)
    colours = ListedColormap([legends.PATTERN_COLOURS.get(name, "none") for name in PATTERNS])
    codes = {"vmin": -0.5, "vmax": len(PATTERNS) - 0.5, "interpolation": "nearest"}
    draw_layer(pattern, result.pattern_map, spacing, cmap=colours, alpha=0.6, **codes)
    _legend_below(pattern, legends.pattern_handles())
    draw_layer(orientation, _outlined_orientation(result), spacing, alpha=0.75)
    key = orientation.inset_axes((0.2, -0.32, 0.6, 0.3))
    legends.draw_orientation_key(key, PAPER, result.pattern)
    draw_map(order, result.order, spacing, legends.ORDER_COLOURS, (0, 1))


def _draw_defects(axes: Axes, result: Analysis) -> None:
    symbols = legends.symbols_of(result.defects)
    period = (result.wavelength or 0) / (result.spacing or (1, 1))[1]
    size = np.clip(250 * period / max(result.mask.shape), 1.5, 9)  # About a period, in points.
    present = tuple(symbol for symbol in legends.SYMBOLS if symbol in symbols)
    for symbol in present:
        points = result.defects[[each == symbol for each in symbols]]
        style = {"mec": symbol.colour, "mfc": "none", "ms": size, "mew": min(1, size / 4)}
        axes.plot(
            points["column"], points["row"], symbol.matplotlib, scalex=False, scaley=False, **style
        )
    if present:
        _legend_below(axes, legends.defect_handles(present))


def _outlined_orientation(result: Analysis) -> NDArray:
    step = 1 + max(result.mask.shape) // 600  # So that the outlines stay visible on the page.
    picture = legends.orientation_picture(result)
    edges = find_boundaries(result.grains[::step, ::step]).repeat(step, 0).repeat(step, 1)
    picture[edges[: len(picture), : picture.shape[1]]] = 0, 0, 0, 255
    return picture


def _legend_below(axes: Axes, handles: list) -> None:
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        fontsize=FONT_SIZE - 1,
        frameon=False,
        columnspacing=0.6,
        handlelength=1,
        handletextpad=0.3,
    )


def _write_summary(axes: Axes, result: Analysis) -> None:
    axes.set_axis_off()
    lines = summary_lines(result)
    reasons = list(dict.fromkeys(line.reason for line in lines if line.reason))
    for number, line in enumerate(lines):
        note = f" ({reasons.index(line.reason) + 1})" if line.reason else ""
        height = 0.97 - 0.03 * number
        axes.text(0.04, height, line.label, fontsize=FONT_SIZE + 1)
        axes.text(0.98, height, line.value + note, fontsize=FONT_SIZE + 1, ha="right")
    notes = [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    if "heatmap" in result.missing:
        notes.append(f"No response distance: {result.missing['heatmap']}")
    notes.append("Method: Suderman, Lizotte and Abukhdeir, Phys. Rev. E 91, 033307 (2015).")
    text = "\n\n".join(textwrap.fill(note, 46) for note in notes)
    axes.text(0.04, 0.96 - 0.03 * len(lines), text, fontsize=FONT_SIZE - 1, va="top")
