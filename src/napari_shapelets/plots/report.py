"""One page that shows an analysis."""

import textwrap
from importlib.metadata import version

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray
from skimage.segmentation import find_boundaries

from ..analysis.result import Analysis
from ..shapelets.contrast import clear_of_rim, heatmap_limits
from ..structure.lattices import LATTICES, PATTERNS
from . import legends, statistics
from .pictures import Box, Panel, micrograph_panels
from .summary import summary_lines
from .theme import FONT_SIZE, PAPER

_A4_LANDSCAPE = 11.69, 8.27
_HEADING = Box(0.45, 0.4, 10.79, 0.45)
_MAPS = Box(0.45, 0.9, 8.2, 5.35)
_PLOTS = Box(0.45, 6.45, 8.2, 1.05)
_SUMMARY = Box(8.94, 0.95, 2.3, 6.9)
_LINE_HEIGHT = 0.2
_FONT = "DejaVu Sans"  # It comes with Matplotlib.
_TITLES = (
    "Micrograph",
    "Defects",
    "Response distance",
    "Pattern type",
    "Orientation, grains",
    "Local order",
)


def report(result: Analysis, picture: NDArray, title: str) -> Figure:
    """`picture` is the grey micrograph. Of a stack, it and the maps show the last frame."""
    last = result.frame(-1) if result.mask.ndim > 2 else result
    figure = Figure(_A4_LANDSCAPE)
    figure.set_layout_engine("none")
    frames = len(result.table)
    where = f" (the last of {frames} frames)" if frames > 1 else ""
    _write_heading(figure, title, last.headline + where)
    _draw_maps(figure, last, picture)
    _draw_plots(figure, result, last)
    _write_summary(figure, last)
    return figure


def _write_heading(figure: Figure, title: str, headline: str) -> None:
    title, font = _printable(title)
    shown, kept = title, min(len(title) // 2, 80)
    # Names in a series differ at their ends, so the middle gives way.
    while text_to_path.get_text_width_height_descent(shown, font, False)[0] > 70 * _HEADING.width:
        kept -= 2
        shown = f"{title[:kept]}…{title[-kept:]}"
    axes = _HEADING.axes(figure)
    axes.set_axis_off()
    axes.text(0, 0.6, shown, fontproperties=font, parse_math=False)
    axes.text(0, 0.1, headline, fontsize=11)


def _printable(title: str) -> tuple[str, FontProperties]:
    """The title, with "?" for what no installed font can show, and the fonts for the rest."""
    title = "".join(each if each.isprintable() else " " for each in title)
    lacking, families = set(title), []
    regular = {font.name for font in fontManager.ttflist if font.weight == 400}
    others = [name for name in regular if not name.startswith("Last Resort")]  # It draws boxes.
    for family in (_FONT, *sorted(others)):
        face = get_font(findfont(FontProperties(family=[family])))
        if found := {each for each in lacking if face.get_char_index(ord(each))}:
            families.append(family)
            lacking -= found
        if not lacking:
            break
    font = FontProperties(family=list(dict.fromkeys([_FONT, *families])), size=13)
    return "".join("?" if each in lacking else each for each in title), font


def _draw_maps(figure: Figure, result: Analysis, picture: NDArray) -> None:
    spacing = result.spacing or (1, 1)
    _, defects, heatmap, pattern, orientation, order = micrograph_panels(
        figure, _MAPS, _TITLES, picture, spacing, result.unit, result.mask
    )
    _draw_defects(defects, result)
    if result.wavelength is None or "heatmap" in result.missing:
        heatmap.remark("Not measured")
    else:
        limits = heatmap_limits(clear_of_rim(result.heatmap, result.wavelength, spacing))
        painted = result.reference if isinstance(result.reference, np.ndarray) else None
        heatmap.draw_heatmap(result.heatmap, limits, painted)
    present = [PATTERNS[code] for code in np.flatnonzero(np.bincount(result.pattern_map.ravel()))]
    _draw_patterns(pattern, result, present)
    _draw_orientation(orientation, result, [name for name in present if name in LATTICES])
    if result.pattern == "none":
        order.remark("Not measured")
    else:
        order.draw_map(result.order, legends.ORDER_COLOURS, (0, 1), "1 is a perfect lattice")


def _draw_defects(panel: Panel, result: Analysis) -> None:
    if result.defects.empty:
        panel.remark("Not measured" if "defect_count" in result.missing else "None found")
        return
    panel.overlay(np.full((*result.mask.shape, 4), (0, 0, 0, 130), np.uint8))  # Marks stand out.
    symbols = legends.symbols_of(result.defects)
    period = (result.wavelength or 0) / (result.spacing or (1, 1))[1]
    points_across = 72 * _A4_LANDSCAPE[0] * panel.axes.get_position().width
    size = np.clip(1.3 * period * points_across / result.mask.shape[1], 2, 8)
    present = tuple(symbol for symbol in legends.SYMBOLS if symbol in symbols)
    for symbol in present:
        points = result.defects[[each == symbol for each in symbols]]
        style = {"mec": symbol.colour, "mfc": "none", "ms": size, "mew": min(1, size / 4)}
        panel.axes.plot(
            points["column"], points["row"], symbol.matplotlib, scalex=False, scaley=False, **style
        )
    panel.legend(legends.defect_handles(present))


def _draw_patterns(panel: Panel, result: Analysis, present: list[str]) -> None:
    colours = ListedColormap([legends.PATTERN_COLOURS.get(name, "none") for name in PATTERNS])
    panel.overlay(colours(result.pattern_map, bytes=True))
    if handles := legends.pattern_handles(present):
        panel.legend(handles)


def _draw_orientation(panel: Panel, result: Analysis, lattices: list[str]) -> None:
    if not lattices:
        panel.remark("No lattice")
        return
    step = 1 + max(result.mask.shape) // 600  # So that the outlines stay visible on the page.
    picture = legends.orientation_picture(result)
    edges = find_boundaries(result.grains[::step, ::step]).repeat(step, 0).repeat(step, 1)
    picture[edges[: len(picture), : picture.shape[1]]] = 0, 0, 0, 255
    panel.overlay(picture)
    # The hues go once round for each lattice's own period.
    periods = [LATTICES[name].angle_range for name in lattices]
    if len(lattices) == 1:
        bar = panel.colour_bar("hsv", (0, periods[0]), "° from horizontal")
        bar.set_ticks(np.linspace(0, periods[0], 4).tolist())
    else:
        ends = [f"0–{period:g}° {name}" for name, period in zip(lattices, periods, strict=True)]
        bar = panel.colour_bar("hsv", (0, 1), f"{', '.join(ends[:-1])},\n{ends[-1]}")
        bar.set_ticks([])


def _draw_plots(figure: Figure, result: Analysis, last: Analysis) -> None:
    count = 3 + (len(result.table) > 1)
    left, top, width, height = _PLOTS
    across, labels = width / count, 0.55
    panels = [
        Box(left + index * across + labels, top, across - labels - 0.1, height).axes(figure)
        for index in range(count)
    ]
    for axes in panels:
        axes.locator_params(nbins=4)
    statistics.draw_orientations(panels[0], PAPER, last)
    statistics.draw_correlation(panels[1], PAPER, last)
    statistics.draw_grain_sizes(panels[2], PAPER, last)
    if count > 3:
        panels[0].set_xticks(panels[0].get_xticks()[::2])
        key = "defect_density_per_" + ("wavelength2" if result.unit == "px" else "um2")
        statistics.draw_over_time(panels[3], PAPER, result, key)
    for axes in panels:
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 18))
        if axes.get_xlim()[1] > 1e4:
            axes.locator_params("x", nbins=2)
        if axes.get_legend():  # Above the plot, where it can hide no data.
            axes.legend(
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncols=2,
                fontsize=FONT_SIZE - 1,
                frameon=False,
                borderaxespad=0,
                columnspacing=0.8,
                handlelength=1.2,
                handletextpad=0.4,
            )


def _write_summary(figure: Figure, result: Analysis) -> None:
    axes = _SUMMARY.axes(figure, ylim=(_SUMMARY.height / _LINE_HEIGHT, 0))
    axes.set_axis_off()
    lines = summary_lines(result)
    reasons = list(dict.fromkeys(line.reason for line in lines if line.reason))
    for number, line in enumerate(lines):
        note = f" ({reasons.index(line.reason) + 1})" if line.reason else ""
        if number % 2 == 0:
            axes.axhspan(number, number + 1, color="#f0f0f0", linewidth=0)
        axes.text(0.02, number + 0.7, line.label, fontsize=FONT_SIZE)
        axes.text(0.98, number + 0.7, line.value + note, fontsize=FONT_SIZE, ha="right")
    notes = [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    if result.settings["defects_edited"]:
        notes.append("Defects were added, moved or deleted after the analysis.")
    if "heatmap" in result.missing:
        notes.append(f"No response distance. {result.missing['heatmap']}")
    credit = (
        f"napari-shapelets {version('napari-shapelets')}. Response distance after Suderman, "
        "Lizotte and Abukhdeir, Phys. Rev. E 91, 033307 (2015)."
    )
    text = "\n\n".join(textwrap.fill(note, 42) for note in notes)
    axes.text(0.02, len(lines) + 0.6, text, fontsize=FONT_SIZE - 1, va="top")
    axes.text(0.02, axes.get_ylim()[0], textwrap.fill(credit, 42), fontsize=FONT_SIZE - 1)
