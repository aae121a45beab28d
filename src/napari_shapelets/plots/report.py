"""One page that shows an analysis: the maps and plots that say something, and the numbers."""

import math
import textwrap
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.comparison import main_keys
from ..analysis.methods import SHORT_CITATION
from ..analysis.result import Analysis
from .panels import MAPS, PLOTS, Panel, draw_map
from .pictures import Box, Picture, map_grid, page
from .statistics import draw_over_time
from .summary import summary_lines
from .text import shortened, text_width, users_text
from .theme import FONT_SIZE, PAPER

# In inches.
_A4_LANDSCAPE = 11.69, 8.27
_MARGIN = 0.4
_WIDTH, _BOTTOM = _A4_LANDSCAPE[0] - 2 * _MARGIN, _A4_LANDSCAPE[1] - 0.45
_SUMMARY_WIDTH = 2.65
_FIGURES_WIDTH = _WIDTH - _SUMMARY_WIDTH - 0.25
_LOWEST_PLOT, _TALLEST_PLOT = 1.3, 1.9
_PLOT_MARGINS = Box(0.48, 0.24, 0.6, 0.58)  # For labels: at the left and top, and in all.
_NOTE_HEIGHT, _ROW_HEIGHT = 0.125, 0.17
_SMALL_FONT = FONT_SIZE - 1.5
_LETTERS_PER_INCH = 19

_MOST_MAPS, _MOST_PLOTS = 8, 8
_FEWEST_ACROSS, _PLOTS_ACROSS = 3, 5
# In periods. On the page, single cells and edges cannot be made out in a wider field.
_WIDEST_DETAIL = 24
_CAVEAT_COLOUR = "#a84300"


def report(result: Analysis, picture: Picture, title: str) -> Figure:
    """Of a stack, `picture` and the maps show the last frame."""
    figure, last, frames = page(*_A4_LANDSCAPE), result.frame(-1), len(result.table)
    where = f" (the last of {frames} frames)" if frames > 1 else ""
    top = _write_heading(figure, title, last.headline + where, result.caveats)

    plots = _plots(result, last)
    rows = math.ceil(len(plots) / _PLOTS_ACROSS)
    room = Box(_MARGIN, top, _FIGURES_WIDTH, _BOTTOM - top - rows * _LOWEST_PLOT)
    below = _draw_maps(figure, room, result, picture)
    height = min(_BOTTOM - below, rows * _TALLEST_PLOT)
    _draw_plots(figure, Box(_MARGIN, below, room.width, height), rows, plots)

    left = _MARGIN + _WIDTH - _SUMMARY_WIDTH
    _write_summary(figure, Box(left, top + 0.05, _SUMMARY_WIDTH, _BOTTOM - top - 0.05), last)
    credit = f"napari-shapelets {version('napari-shapelets')}. Heatmap after {SHORT_CITATION}."
    _write(figure, _MARGIN, _BOTTOM + 0.05, credit, fontsize=_SMALL_FONT, color="#555555")
    return figure


def _telling(panels: dict[str, Panel], result: Analysis) -> list[str]:
    return [
        name for name, each in panels.items() if each.exists(result) and each.is_telling(result)
    ]


def _write(figure: Figure, left: float, top: float, text: str, **style: object) -> None:
    """At so many inches from the top left."""
    place = left / _A4_LANDSCAPE[0], 1 - top / _A4_LANDSCAPE[1]
    figure.text(*place, text, {"va": "top", "color": "black", **style})


def _write_heading(figure: Figure, title: str, headline: str, caveats: tuple[str, ...]) -> float:
    """Gives the height that it takes."""
    title, font = users_text(title.replace("\n", " "), 13)
    most = min(len(title), 160)
    while text_width(shortened(title, most), 13, font["fontfamily"]) > _WIDTH:
        most -= 4
    _write(figure, _MARGIN, 0.3, shortened(title, most), **font)
    _write(figure, _MARGIN, 0.54, headline, fontsize=10 * min(1, _WIDTH / text_width(headline, 10)))
    letters = int(_WIDTH * _LETTERS_PER_INCH)
    lines = [line for caveat in caveats for line in textwrap.wrap(f"Caveat: {caveat}", letters)]
    _write(figure, _MARGIN, 0.76, "\n".join(lines), fontsize=FONT_SIZE - 1, color=_CAVEAT_COLOUR)
    return 0.8 + len(lines) * _NOTE_HEIGHT


def _draw_maps(figure: Figure, room: Box, result: Analysis, picture: Picture) -> float:
    """Gives how far down the page they reach."""
    last = result.frame(-1)
    names = _telling(MAPS, last)[:_MOST_MAPS]
    titles, pictures = {name: MAPS[name].title for name in names}, dict.fromkeys(names, picture)
    if (
        "heatmap" in titles
        and np.shape(last.reference) == last.mask.shape
        and np.any(last.reference)
    ):
        titles["heatmap"] += " (reference dashed)"
    detail = picture.middle(_WIDEST_DETAIL * (result.wavelength or picture.width))
    for name in names:
        if MAPS[name].is_fine and detail.width < picture.width / 1.5:
            titles[name] += f" (middle, ×{picture.width / detail.width:.1f})"
            pictures[name] = detail
    grid = map_grid(figure, room, list(pictures.values()), list(titles.values()))
    for name, axes in zip(names, grid, strict=True):
        draw_map(axes, name, result, -1)
    grid[0].scale_bar()
    return grid[-1].bottom


def _plots(result: Analysis, last: Analysis) -> list[Callable[[Axes], None]]:
    """Of a stack, one of them follows its defects, or else its period, through the frames."""
    plots: list[Callable[[Axes], None]] = [
        partial(PLOTS[name].draw, theme=PAPER, result=last) for name in _telling(PLOTS, last)
    ]
    if len(result.table) > 1 and (keys := main_keys(result.table)):
        key = next((key for key in keys if key.startswith("defect_density")), keys[0])
        plots.insert(1, partial(draw_over_time, theme=PAPER, result=result, key=key))
    return plots[:_MOST_PLOTS]


def _draw_plots(figure: Figure, room: Box, rows: int, plots: list[Callable[[Axes], None]]) -> None:
    columns = max(math.ceil(len(plots) / max(rows, 1)), _FEWEST_ACROSS)
    across = room.width / columns
    for number, draw in enumerate(plots):
        row, column = divmod(number, columns)
        axes = Box(
            room.left + column * across + _PLOT_MARGINS.left,
            room.top + row * room.height / rows + _PLOT_MARGINS.top,
            across - _PLOT_MARGINS.width,
            room.height / rows - _PLOT_MARGINS.height,
        ).axes(figure)
        axes.locator_params(nbins=4)
        draw(axes)
        _shrink_lettering(axes)


def _shrink_lettering(axes: Axes) -> None:
    axes.tick_params(which="both", labelsize=_SMALL_FONT, pad=1)
    axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 17), fontsize=_SMALL_FONT)
    axes.xaxis.label.set_fontsize(_SMALL_FONT)
    axes.yaxis.offsetText.set_fontsize(_SMALL_FONT)
    if axes.get_xscale() == "linear" and axes.get_xlim()[1] > 1e4:
        axes.locator_params("x", nbins=2)
    if legend := axes.get_legend():  # Above the plot, where it can hide no data.
        axes.legend(
            list(filter(None, legend.legend_handles)),
            [text.get_text() for text in legend.get_texts()],
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=2,
            fontsize=_SMALL_FONT - 0.5,
            frameon=False,
            borderaxespad=0,
            borderpad=0.1,
            labelspacing=0.1,
            columnspacing=0.7,
            handlelength=1.1,
            handletextpad=0.3,
        )


def _write_summary(figure: Figure, room: Box, result: Analysis) -> None:
    """The measurements under their groups' names, and beneath them why any is missing."""
    lines = summary_lines(result)
    reasons = list(dict.fromkeys(line.reason for line in lines if line.reason))
    notes = [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    if any("±" in line.value for line in lines):
        notes.append("± is one standard error.")
    if result.settings["defects_edited"]:
        notes.append("The defects were edited after the analysis.")
    if "heatmap" in result.missing and result.wavelength is not None:
        notes.append(f"No heatmap. {result.missing['heatmap']}")
    letters = int(room.width * _LETTERS_PER_INCH)
    notes = [line for note in notes for line in textwrap.wrap(note, letters)]

    groups = list(dict.fromkeys(line.group for line in lines))
    free = room.height - (len(notes) + 1) * _NOTE_HEIGHT
    step = min(_ROW_HEIGHT, free / (len(lines) + len(groups)))
    style = {"fontsize": min(FONT_SIZE - 1, 54 * step), "va": "center", "color": "black"}
    axes = room.axes(figure, xlim=(0, 1), ylim=(room.height / step, 0))
    axes.set_axis_off()
    row = 0
    for group in groups:
        axes.axhspan(row + 0.05, row + 0.95, color="#e8e8e8", linewidth=0)
        axes.text(0.015, row + 0.55, group, style, fontweight="bold")
        for line in (line for line in lines if line.group == group):
            row += 1
            note = f" ({reasons.index(line.reason) + 1})" if line.reason else ""
            axes.text(0.015, row + 0.55, line.label, style)
            axes.text(0.985, row + 0.55, line.value + note, style, ha="right")
        row += 1
    _write(figure, room.left, room.top + row * step + 0.1, "\n".join(notes), fontsize=_SMALL_FONT)
