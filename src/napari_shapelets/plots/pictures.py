"""Micrographs with maps over them, each with a key beneath it.

A page is laid out in inches, so that keys stay legible whatever the shape of the image.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..utils.arrays import Spacing
from .legends import HEATMAP_COLOURS
from .theme import FONT_SIZE

# More pixels than a page can show only slow the drawing down.
_LONGEST_SIDE = 1600
_TITLE_HEIGHT, _GAP = 0.2, 0.16
_KEY_WIDTH, _KEY_HEIGHT, _NARROW_KEY_HEIGHT = 2.5, 0.42, 0.7
_NARROW = 1.6
_OPACITY = 0.8


class Box(NamedTuple):
    """In inches, from the top left of the page."""

    left: float
    top: float
    width: float
    height: float

    def axes(self, figure: Figure, **options: Any) -> Axes:
        width, height = figure.get_size_inches()
        bottom = height - self.top - self.height
        place = self.left / width, bottom / height, self.width / width, self.height / height
        return figure.add_axes(place, **options)


class Panel:
    """A titled picture, in the coordinates of its pixels, and the room for its key."""

    def __init__(self, figure: Figure, picture: Box, key: Box, title: str) -> None:
        self._figure, self._picture, self._key = figure, picture, key
        self.axes = picture.axes(figure, xticks=[], yticks=[])
        self.axes.spines[:].set_linewidth(0.5)
        # A fixed `y` spares Matplotlib a search for the title's place.
        self.axes.set_title(title, fontsize=FONT_SIZE + 1, loc="left", pad=3, y=1)

    def draw(self, values: NDArray, **style: Any) -> None:
        rows, columns = values.shape[:2]
        step = math.ceil(max(rows, columns) / _LONGEST_SIDE)
        extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
        self.axes.imshow(values[::step, ::step], extent=extent, aspect="auto", **style)

    def overlay(self, rgba: NDArray[np.uint8]) -> None:
        # In a PDF, Matplotlib would apply an `alpha` argument twice.
        rgba[..., 3] = rgba[..., 3] * _OPACITY
        self.draw(rgba)

    def draw_map(
        self, values: NDArray, colours: str, limits: tuple[float, float], label: str
    ) -> None:
        """A translucent map, and its colour bar."""
        self.overlay(ScalarMappable(Normalize(*limits), colours).to_rgba(values, bytes=True))
        self.colour_bar(colours, limits, label)

    def draw_heatmap(
        self, heatmap: NDArray, limits: tuple[float, float], reference: NDArray | None
    ) -> None:
        """With the outline of the reference, if that lies in this picture."""
        label = "distance to the reference"
        if reference is not None:
            step = math.ceil(max(reference.shape) / _LONGEST_SIDE)
            rows, columns = (np.arange(0, length, step) for length in reference.shape)
            painted = reference[::step, ::step] != 0
            if painted.any() and not painted.all():
                self.axes.contour(columns, rows, painted, [0.5], colors="white", linewidths=0.8)
                label = "reference outlined in white"
        self.draw_map(heatmap, HEATMAP_COLOURS, limits, label)

    def colour_bar(self, colours: str, limits: tuple[float, float], label: str) -> Colorbar:
        left, top, width, _ = self._key
        # Indented, to leave room for the numbers at its ends.
        axes = Box(left + 0.1, top + 0.06, width - 0.2, 0.07).axes(self._figure)
        scale = ScalarMappable(Normalize(*limits), colours)
        ticks = MaxNLocator(3 if self._is_narrow else 5, steps=[1, 2, 5, 10])
        bar = Colorbar(axes, scale, orientation="horizontal", ticks=ticks)
        axes.tick_params(labelsize=FONT_SIZE - 1, length=2, pad=1)
        axes.spines[:].set_linewidth(0.5)
        axes.set_xlabel(label, fontsize=FONT_SIZE - 1, labelpad=1)
        return bar

    def legend(self, handles: Sequence[Any]) -> None:
        self._key_axes().legend(
            handles=handles,
            loc="upper left",
            ncols=1 if self._is_narrow else 2,
            fontsize=FONT_SIZE - 1,
            frameon=False,
            borderaxespad=0.2,
            columnspacing=1,
            labelspacing=0.3,
            handlelength=1,
            handletextpad=0.4,
        )

    def remark(self, text: str) -> None:
        """In the place of a key."""
        self._key_axes().text(0, 0.07, text, fontsize=FONT_SIZE, style="italic", va="top")

    def scale_bar(self, image_width: float, unit: str) -> None:
        per_inch = image_width / self._picture.width
        most = per_inch * min(1, self._key.width)
        decade = 10.0 ** math.floor(math.log10(most))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= most * (1 + 1e-9))
        label = f"{length:g} {'µm' if unit == 'um' else unit}"
        if unit == "nm" and length >= 1000:
            label = f"{length / 1000:g} µm"
        axes = self._key_axes()
        axes.plot([0, length / per_inch], [0.1, 0.1], "k", linewidth=3, solid_capstyle="butt")
        axes.text(0, 0.16, label, fontsize=FONT_SIZE, va="top")

    @property
    def _is_narrow(self) -> bool:
        return self._key.width < _NARROW

    def _key_axes(self) -> Axes:
        """In inches."""
        axes = self._key.axes(self._figure, xlim=(0, self._key.width), ylim=(self._key.height, 0))
        axes.set_axis_off()
        return axes


def micrograph_panels(
    figure: Figure,
    room: Box,
    titles: Sequence[str],
    picture: NDArray,
    spacing: Spacing,
    unit: str,
    mask: NDArray | None = None,
) -> list[Panel]:
    """The picture under each title, in the grid that shows it largest; the first has the scale."""
    tall, wide = np.multiply(picture.shape, spacing)
    # An info bar's black and white would take the contrast from the specimen.
    sample = picture[::3, ::3] if mask is None else picture[::3, ::3][mask[::3, ::3]]
    sample = sample[np.isfinite(sample)]
    low, high = np.percentile(sample, [0.5, 99.5]) if len(sample) else (0, 1)

    count = len(titles)
    grids = [_grid(room, count, n, wide / tall) for n in range(1, count + 1) if count % n == 0]
    places = max(grids, key=lambda grid: grid[0][0].width)
    panels = [Panel(figure, *place, title) for place, title in zip(places, titles, strict=True)]
    for panel in panels:
        panel.draw(picture, cmap="gray", vmin=low, vmax=high)
    panels[0].scale_bar(wide, unit)
    return panels


def _grid(room: Box, count: int, columns: int, aspect: float) -> list[tuple[Box, Box]]:
    """The place of each picture and of its key."""
    across, down = (room.width + _GAP) / columns, room.height / (count // columns)
    key_height = _NARROW_KEY_HEIGHT if across - _GAP < _NARROW else _KEY_HEIGHT
    width = min(across - _GAP, (down - _TITLE_HEIGHT - key_height) * aspect)
    key_width = min(across - _GAP, _KEY_WIDTH, max(width, _NARROW))
    places = []
    for row, column in np.ndindex(count // columns, columns):
        left, top = room.left + column * across, room.top + row * down + _TITLE_HEIGHT
        picture = Box(left, top, width, width / aspect)
        places.append((picture, Box(left, top + picture.height, key_width, key_height)))
    return places
