"""The key to what is on the canvas. It is drawn in the dock, where it covers no specimen."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from napari.layers import Layer

from ...analysis.dot_maps import REGULAR
from ...metrology.dots.voronoi import symmetry_of
from ...plots import dots, legends, lines
from ...plots.theme import FONT_SIZE, Theme
from .. import styles
from ..outputs import outputs_of, record_of
from .controls import Plot
from .dock import Dock

# In screen pixels.
_BAR_HEIGHT, _FAN_HEIGHT, _ROW_HEIGHT = 42, 80, 16
_COLUMNS = 3
_LONGEST_IN_COLUMNS = 14
"""In letters. Longer labels get a column fewer."""
_SETTLE_MS = 30

_PATCH, _HATCHED, _LINE = "patch", "hatched", "line"
_MARKERS = {"disc": "o", "triangle_up": "^", "triangle_down": "v", "square": "s", "diamond": "D"}
_BAR_TITLES = {
    "order": "Local order: 1 is a perfect lattice",
    "strain": "Local period, % above or below the mean",
}


class Entry(NamedTuple):
    label: str
    colour: Any
    shape: str = _PATCH
    """One of the three above, or a napari symbol."""
    filled: bool = False


class Bar(NamedTuple):
    title: str
    limits: tuple[float, float]
    colours: tuple


class Key:
    """It describes the visible layers, however they came to be visible."""

    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self._drawn: tuple = ()
        self.plot = Plot(dock.viewer, _BAR_HEIGHT, "What the colours and symbols stand for.")
        self.widget = self.plot.widget
        self.bar: Bar | None = None
        self.entries: list[Entry] = []
        self._soon = dock.timer(_SETTLE_MS, self._draw)

    def refresh(self) -> None:
        names = ("visible", "contrast_limits", "colormap")
        events = [getattr(layer.events, name, None) for layer in self._layers() for name in names]
        self._dock.subscribe("key", *((each, self._schedule) for each in events if each))
        self._schedule()

    def _schedule(self) -> None:
        self._soon.start()

    def _layers(self) -> list[Layer]:
        image = self._dock.open_image
        return [] if image is None else outputs_of(self._dock.viewer, image)

    def _draw(self) -> None:
        visible = [layer for layer in self._layers() if layer.visible]
        self.bar = next(filter(None, map(_bar_of, visible)), None)
        frame, fan = self._dock.frame_result(), None
        pattern = frame.pattern if frame else "none"
        entries = (entry for layer in visible for entry in _entries_of(layer, pattern))
        self.entries = list(dict.fromkeys(entries))
        if any(record_of(each)["role"] == "orientation" for each in visible):
            self.bar, fan = None, pattern
        wanted = self.bar, self.entries, fan, self._dock.viewer.theme
        if wanted == self._drawn:  # As it is after nearly every brush stroke.
            return
        self._drawn = wanted
        longest = max((len(entry.label) for entry in self.entries), default=0)
        columns = _COLUMNS - (longest > _LONGEST_IN_COLUMNS)
        top = _FAN_HEIGHT if fan else _BAR_HEIGHT if self.bar else 0
        height = top + _ROW_HEIGHT * math.ceil(len(self.entries) / columns)
        self.widget.visible = height > 0
        self.plot.set_height(max(height, 1))
        with self.plot.drawing() as (figure, theme):
            figure.set_layout_engine("none")
            if fan:
                _draw_fan(figure, theme, fan, top / height)
            elif self.bar:
                _draw_bar(figure, theme, self.bar, top / height)
            if self.entries:
                _draw_legend(figure, theme, self.entries, columns)


def _bar_of(layer: Any) -> Bar | None:
    record = record_of(layer)
    title = _BAR_TITLES.get(record["role"])
    if record["role"] in (styles.HEATMAP.role, styles.KEPT.role):
        kind = "Pooled" if record["pooled"] else "Per-pixel"
        title = f"{kind} distance from the reference{', scaled' if record['range'] else ''}"
    if title is None:
        return None
    colours = layer.colormap.map(np.linspace(0, 1, 64) ** layer.gamma)
    return Bar(title, tuple(layer.contrast_limits), tuple(map(tuple, colours)))


def _entries_of(layer: Any, pattern: str) -> list[Entry]:
    role = record_of(layer)["role"]
    if role == styles.DEFECTS.role:
        symbols = dict.fromkeys(legends.symbols_of(layer.features)) if len(layer.data) else {}
        if len(layer.data) and not layer.features["counted"].all():
            symbols[styles.NOT_COUNTED] = None
        order = [*legends.SYMBOLS, styles.NOT_COUNTED]
        return [Entry(each.label, each.colour, each.napari) for each in order if each in symbols]
    if role == styles.LINE_DEFECTS.role:
        found = sorted(set(zip(layer.features["phase"], layer.features["kind"], strict=True)))
        return [
            Entry(f"{phase} {kind}", lines.PHASE_COLOURS[phase], styles.LINE_SYMBOLS[kind], True)
            for phase, kind in found
        ]
    if role == styles.CLASSES.role:
        labels = record_of(layer)["labels"][: 3 * _COLUMNS]
        return [Entry(f"like label {label}", tuple(layer.get_color(label))) for label in labels]
    if role == styles.VORONOI.role:
        fold, bounds = symmetry_of(pattern), {-2: "≤", 2: "≥"}
        return [
            Entry(f"{bounds.get(n, '')}{fold + n} neighbours", dots.VORONOI_COLOURS[REGULAR + n])
            for n in (-1, 1, -2, 2)
        ]
    return _FIXED_ENTRIES.get(role, [])


def _patches(colours: dict[str, Any]) -> list[Entry]:
    return [Entry("bare" if name == "none" else name, colours[name]) for name in colours]


_FIXED_ENTRIES = {
    styles.OUTLINE.role: [Entry("reference", styles.OUTLINE.options["edge_color"], _HATCHED)],
    styles.MASK.role: _patches({"left out": styles.LEFT_OUT_COLOUR}),
    styles.MASKED.role: _patches({"left out": styles.LEFT_OUT_COLOUR}),
    styles.UNCOUNTED.role: _patches(styles.UNCOUNTED_COLOURS),
    styles.PATTERN.role: _patches(legends.PATTERN_COLOURS),
    styles.EDGES.role: [Entry("measured edge", lines.EDGE_COLOUR, _LINE)],
    styles.DOTS.role: [Entry(styles.DOT.label, styles.DOT.colour, styles.DOT.napari)],
    styles.VACANCIES.role: [Entry("vacancy", styles.VACANCY.colour, styles.VACANCY.napari)],
}


def _draw_bar(figure: Figure, theme: Theme, bar: Bar, share: float) -> None:
    """In the top `share` of the figure."""
    axes = figure.add_axes((0.04, 1 - 0.6 * share, 0.92, 0.22 * share))
    colours = ScalarMappable(Normalize(*bar.limits), ListedColormap(bar.colours))
    drawn = figure.colorbar(colours, axes, orientation="horizontal", ticks=MaxNLocator(6))
    drawn.outline.set(edgecolor=theme.text, linewidth=0.5)
    axes.tick_params(colors=theme.text, labelsize=FONT_SIZE - 1, length=2, pad=1)
    axes.set_title(bar.title, color=theme.text, size=FONT_SIZE, pad=3)


def _draw_fan(figure: Figure, theme: Theme, pattern: str, share: float) -> None:
    legends.draw_orientation_key(figure.add_axes((0, 1 - share, 0.6, share)), theme, pattern)
    words = "Stripes or rows run\nalong the line of\ntheir colour. Faded\nmeans disordered."
    figure.text(0.8, 1 - share / 2, words, c=theme.text, size=FONT_SIZE, ha="center", va="center")


def _draw_legend(figure: Figure, theme: Theme, entries: list[Entry], columns: int) -> None:
    figure.legend(
        handles=[_handle(entry) for entry in entries],
        ncols=columns,
        loc="lower center",
        fontsize=FONT_SIZE,
        labelcolor=theme.text,
        frameon=False,
        borderpad=0.1,
        borderaxespad=0,
        labelspacing=0.3,
        columnspacing=0.8,
        handlelength=1.3,
        handletextpad=0.4,
    )


def _handle(entry: Entry) -> Artist:
    label, colour, shape, filled = entry
    if shape == _PATCH:
        return Patch(color=colour, label=label)
    if shape == _HATCHED:
        return Patch(
            facecolor=legends.GROUND, edgecolor=colour, hatch="////", linewidth=0.5, label=label
        )
    if shape == _LINE:
        return Line2D([], [], color=colour, label=label)
    if filled:
        return Line2D([], [], ls="", marker=_MARKERS[shape], color=colour, label=label)
    return legends.mark_handle(label, _MARKERS[shape], colour)
