"""The colours and symbols of the maps, the same in the viewer and in a report."""

import math
from collections.abc import Container
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray
from skimage.segmentation import expand_labels

from ..analysis.result import Analysis
from ..structure.lattices import LATTICES, PATTERNS
from .theme import FONT_SIZE, Theme

HEATMAP_COLOURS, ORDER_COLOURS, STRAIN_COLOURS = "inferno", "viridis", "RdBu_r"
ORIENTATION_COLOURS = "hsv"
GROUND = "#333333"
"""Behind a mark in a key, as the film is."""
PATTERN_COLOURS = {
    "stripe": "#0072b2",
    "square": "#009e73",
    "hexagonal": "#e69f00",
    "disordered": "#cc79a7",
    "none": "#777777",
}

_WHEEL = colormaps[ORIENTATION_COLOURS]
# Orientation fades in between these local orders: that of a random pattern, and of a clear lattice.
_FADE_IN = 0.25, 0.7

# Paul Tol's "light" scheme, which colour-blind readers can tell apart.
_GRAIN_COLOURS = to_rgba_array(
    ["#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#aaaa00"]
)
# In cells. Neighbours are sought on a copy of the map that is no longer than this.
_GRAIN_MAP_SIDE = 1024
# As a share of the map's longer side: grains that are nearer than twice this are neighbours.
_GRAIN_REACH = 0.015


class Symbol(NamedTuple):
    label: str
    napari: str
    matplotlib: str
    colour: str


SYMBOLS = (
    Symbol("dislocation", "disc", "o", "#00e5ff"),
    Symbol("+ disclination", "triangle_up", "^", "#39ff14"),
    Symbol("− disclination", "triangle_down", "v", "#ff66ff"),
    Symbol("added", "square", "s", "#4d9dff"),
)


def symbols_of(defects: pd.DataFrame) -> list[Symbol]:
    turned = defects["kind"] == "disclination"
    kinds = [defects["kind"] == "dislocation", turned & (defects["charge"] > 0), turned]
    return [SYMBOLS[index] for index in np.select(kinds, [0, 1, 2], 3)]


def orientation_picture(result: Analysis) -> NDArray[np.uint8]:
    """RGBA: the hue goes once round over each lattice's angles, and fades with the order."""
    ranges = [LATTICES[name].angle_range if name in LATTICES else np.nan for name in PATTERNS]
    turns = result.orientation / np.array(ranges, np.float32)[result.pattern_map]
    picture = _WHEEL(turns, bytes=True)
    opacity = np.clip((result.order - _FADE_IN[0]) / (_FADE_IN[1] - _FADE_IN[0]), 0, 1)
    picture[..., 3] = np.where(np.isnan(turns), 0, 255 * np.nan_to_num(opacity))
    return picture


def grain_colours(labels: NDArray) -> NDArray[np.float64]:
    """RGBA from 0 to 1 for each label of one frame, with label 0 transparent.

    Neighbours differ. The grains with the most neighbours choose first, each taking the colour
    that the fewest of its neighbours have, and of those the one least used so far.
    """
    count, step = int(labels.max()) + 1, math.ceil(max(labels.shape) / _GRAIN_MAP_SIDE)
    grown = expand_labels(labels[::step, ::step], _GRAIN_REACH * max(labels.shape) / step)
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for before, after in (grown[1:], grown[:-1]), (grown[:, 1:], grown[:, :-1]):
        meet = (before != after) & (before > 0) & (after > 0)
        for one, other in set(zip(before[meet].tolist(), after[meet].tolist(), strict=True)):
            neighbours[one].add(other)
            neighbours[other].add(one)
    chosen, uses = np.full(count, -1), np.zeros(len(_GRAIN_COLOURS))
    for label in sorted(range(1, count), key=lambda label: -len(neighbours[label])):
        nearby = chosen[list(neighbours[label])]
        clashes = np.bincount(nearby[nearby >= 0], minlength=len(uses))
        chosen[label] = np.lexsort((uses, clashes))[0]
        uses[chosen[label]] += 1
    return np.where(chosen[:, None] < 0, 0, _GRAIN_COLOURS[chosen])


def draw_orientation_key(axes: Axes, theme: Theme, pattern: str) -> None:
    """A fan of lines, each in the colour of the stripes or rows that run along it."""
    angle_range = LATTICES[pattern].angle_range if pattern in LATTICES else 180
    for degrees in np.arange(0, 180.1, 7.5):
        across, up = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        colour = _WHEEL(degrees % angle_range / angle_range)
        axes.plot([0.35 * across, across], [0.35 * up, up], color=colour, linewidth=2)
        if degrees % (45 if angle_range == 90 else 30) == 0:
            label = f"{degrees:g}°"
            axes.text(
                1.28 * across,
                1.2 * up,
                label,
                color=theme.text,
                size=FONT_SIZE - 1,
                ha="center",
                va="center",
            )
    axes.set(xlim=(-1.55, 1.55), ylim=(-0.12, 1.35), aspect=1)
    axes.set_axis_off()


def mark_handle(label: str, marker: str, colour: str) -> Line2D:
    """A hollow mark for a key: dark inside, as its bright line would be lost on white."""
    return Line2D([], [], ls="", marker=marker, mec=colour, mfc=GROUND, mew=1.3, label=label)


def pattern_handles(names: Container[str] = PATTERN_COLOURS) -> list[Patch]:
    return [
        Patch(color=colour, label="bare" if name == "none" else name)
        for name, colour in PATTERN_COLOURS.items()
        if name in names
    ]
