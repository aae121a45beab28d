"""Micrographs with maps over them, each with its key beneath it, where that hides no specimen.

A page is laid out in inches, so that keys stay legible whatever the shape of the image.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from ..utils.arrays import Spacing
from ..utils.tiles import Region
from .text import text_width
from .theme import FONT_SIZE, unit_text

KEY_HEIGHT = 0.42
"""In inches: room for a colour bar and its label, or for three rows of a legend."""

# In pixels. More than a page can show only slow the drawing down.
_LONGEST_SIDE = 1000
# In inches.
_TITLE_HEIGHT, _GAP = 0.18, 0.14
_WIDEST_KEY, _NARROWEST_KEY = 2.5, 1.85
# A grid with fewer rows leaves more room for plots, and is worth pictures this much as wide.
_NEARLY = 0.9
_KEY_FONT = FONT_SIZE - 1
_ROW_PITCH = 1.25  # Of a legend, in font sizes.
_SYMBOL_WIDTH = 0.21  # With the gaps round it, in a legend.
# The film shows through a map.
_OPACITY = 0.8
# The darkest and the brightest half percent of the specimen are black and white.
_GREY_PERCENTILES = 0.5, 99.5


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


def page(width: float, height: float) -> Figure:
    """A white figure that Matplotlib does not lay out, whatever the user's settings."""
    figure = Figure((width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure


def bounding_region(mask: NDArray[np.bool_]) -> Region:
    """The least rectangle that holds the specimen, and so leaves out an info bar or a frame."""
    if not mask.any():
        return slice(0, mask.shape[0]), slice(0, mask.shape[1])
    rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


@dataclass(frozen=True, eq=False)
class Picture:
    """The part of a micrograph that a figure shows."""

    grey: NDArray[np.uint8]
    region: Region
    """Where it lies in its frame."""
    spacing: Spacing
    unit: str

    @classmethod
    def of(cls, values: NDArray, mask: NDArray, spacing: Spacing | None, unit: str) -> "Picture":
        """The contrast is the specimen's own. NaN is white."""
        region = bounding_region(mask)
        values, sample = values[region], values[::3, ::3][mask[::3, ::3]]
        sample = sample[np.isfinite(sample)]
        low, high = np.percentile(sample, _GREY_PERCENTILES) if len(sample) else (0, 1)
        grey = np.clip((values - np.float32(low)) * np.float32(255 / (high - low or 1)), 0, 255)
        grey = np.rint(np.nan_to_num(grey, nan=255)).astype(np.uint8)
        return cls(grey, region, spacing or (1, 1), unit)

    def cropped(self, region: Region) -> "Picture":
        """To a region of its frame, as far as it has that."""
        own, whole = [], []
        for wanted, had in zip(region, self.region, strict=True):
            start, stop, _ = wanted.indices(had.stop)
            start = max(start, had.start)
            own.append(slice(start - had.start, max(stop, start) - had.start))
            whole.append(slice(start, stop))
        return replace(self, grey=self.grey[*own], region=(whole[0], whole[1]))

    def middle(self, width: float) -> "Picture":
        """A detail of the same shape, about `width` across in `unit`."""
        margins = [round(side * max(1 - width / self.width, 0) / 2) for side in self.grey.shape]
        rows, columns = (
            slice(each.start + margin, each.stop - margin)
            for each, margin in zip(self.region, margins, strict=True)
        )
        return self.cropped((rows, columns))

    @property
    def width(self) -> float:
        """In `unit`."""
        return self.grey.shape[1] * self.spacing[1]

    @property
    def aspect(self) -> float:
        """Width over height."""
        return self.width / (self.grey.shape[0] * self.spacing[0])


class MapAxes:
    """A picture, on axes in the (column, row) pixels of its frame, and the room for its key."""

    def __init__(
        self, figure: Figure, picture: Picture, place: Box, key: Box, every_pixel: bool = False
    ) -> None:
        self.picture, self._figure, self._place, self._key = picture, figure, place, key
        self._step = 1 if every_pixel else math.ceil(max(picture.grey.shape) / _LONGEST_SIDE)
        # Averaged, as picking every few pixels of a fine pattern would make a moiré.
        self._pixels = Image.fromarray(picture.grey).reduce(self._step).convert("RGB")
        rows, columns = picture.region
        left, top = columns.start - 0.5, rows.start - 0.5
        right, bottom = np.add((left, top), np.multiply(self._pixels.size, self._step))
        self.axes = place.axes(figure)
        self.axes.set_axis_off()
        self._image = self.axes.imshow(
            np.asarray(self._pixels),
            extent=(left, right, bottom, top),
            origin="upper",
            aspect="auto",
            interpolation="none" if every_pixel else "antialiased",
        )
        self.axes.set(xlim=(left, columns.stop - 0.5), ylim=(rows.stop - 0.5, top))
        self.axes.set_autoscale_on(False)

    @property
    def points_per_unit(self) -> float:
        """On the page, for one `unit` of the specimen."""
        return 72 * self._place.width / self.picture.width

    def title(self, text: str, **font: Any) -> None:
        # A fixed `y` spares Matplotlib a search for the title's place.
        self.axes.set_title(text, loc="left", pad=3, y=1, **{"fontsize": FONT_SIZE, **font})

    def overlay(self, rgba: NDArray[np.uint8], opacity: float = _OPACITY) -> None:
        """Lay colours, of the whole frame's shape, over the picture."""
        self._blend(self._shown(rgba), opacity)

    def tint(self, where: NDArray[np.bool_], grey: int, opacity: float) -> None:
        shown = self._shown(where)
        self._blend(shown[..., None] * np.array([grey, grey, grey, 255], np.uint8), opacity)

    def draw_map(
        self, values: NDArray, colours: str, limits: tuple[float, float], opacity: float = _OPACITY
    ) -> None:
        """NaN leaves the picture as it is."""
        scale = ScalarMappable(Normalize(*limits), colours)
        self._blend(scale.to_rgba(self._shown(values), bytes=True), opacity)

    def colour_bar(self, colours: str, limits: tuple[float, float], label: str) -> Colorbar:
        return draw_colour_bar(self._figure, self._key, colours, limits, label)

    def legend(self, handles: Sequence[Any], below: float = 0) -> None:
        """In the most columns that keep its letters largest, `below` inches down the key.

        It is left out if not even one row fits.
        """
        if not handles or self._key.height - below < _KEY_FONT / 72:
            return
        widths = [text_width(each.get_label(), _KEY_FONT) + _SYMBOL_WIDTH for each in handles]

        def font_size(columns: int) -> float:
            across = _KEY_FONT * self._key.width / sum(map(max, np.array_split(widths, columns)))
            down = (self._key.height - below) * 72 / _ROW_PITCH / math.ceil(len(widths) / columns)
            return min(_KEY_FONT, across, down)

        columns = max(range(len(handles), 0, -1), key=font_size)
        self._key_axes(self._key._replace(top=self._key.top + below)).legend(
            handles=handles,
            loc="upper left",
            ncols=columns,
            fontsize=font_size(columns),
            labelcolor="black",
            frameon=False,
            borderaxespad=0.1,
            columnspacing=0.7,
            labelspacing=0.2,
            handlelength=1,
            handletextpad=0.4,
        )

    def remark(self, text: str) -> None:
        """In the place of a key."""
        axes = self._key_axes(self._key)
        axes.text(0.04, 0.06, text, fontsize=_KEY_FONT, style="italic", va="top", color="black")

    @property
    def bottom(self) -> float:
        """Of its key, in inches from the top of the page."""
        return self._key.top + self._key.height

    def scale_bar(self, room: Box | None = None) -> None:
        """The longest of 1, 2 or 5 times a power of ten that fits; by default in the key's room."""
        room, unit = room or self._key, unit_text(self.picture.unit)
        per_inch = 72 / self.points_per_unit
        most = per_inch * min(room.width, self._place.width / 3)
        decade = 10.0 ** math.floor(math.log10(most))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= most * (1 + 1e-9))
        label = f"{length / 1000:g} µm" if unit == "nm" and length >= 1000 else f"{length:g} {unit}"
        axes = self._key_axes(room)
        axes.plot([0, length / per_inch], [0.085] * 2, "k", linewidth=3, solid_capstyle="butt")
        axes.text(0, 0.14, label, fontsize=FONT_SIZE, va="top", color="black")

    def _shown(self, values: NDArray) -> NDArray:
        return values[self.picture.region][:: self._step, :: self._step]

    def _blend(self, rgba: NDArray[np.uint8], opacity: float) -> None:
        """One flat image, as programs differ in how they stack translucent ones."""
        cover = Image.fromarray((rgba[..., 3] * np.float32(opacity)).astype(np.uint8))
        self._pixels.paste(Image.fromarray(rgba[..., :3].copy()), mask=cover)
        self._image.set_data(np.asarray(self._pixels))

    def _key_axes(self, room: Box) -> Axes:
        """In inches."""
        axes = room.axes(self._figure, xlim=(0, room.width), ylim=(room.height, 0))
        axes.set_axis_off()
        return axes


def draw_colour_bar(
    figure: Figure, room: Box, colours: str, limits: tuple[float, float], label: str
) -> Colorbar:
    # Indented, to leave room for the numbers at its ends.
    axes = Box(room.left + 0.1, room.top + 0.05, room.width - 0.24, 0.07).axes(figure)
    scale, ticks = ScalarMappable(Normalize(*limits), colours), MaxNLocator(5, steps=[1, 2, 5, 10])
    bar = Colorbar(axes, scale, orientation="horizontal", ticks=ticks)
    axes.tick_params(labelsize=_KEY_FONT, length=2, width=0.5, pad=1, colors="black")
    axes.spines[:].set(linewidth=0.5, edgecolor="black")
    axes.set_xlabel(label, fontsize=_KEY_FONT, labelpad=1, color="black")
    return bar


def map_grid(
    figure: Figure, room: Box, pictures: Sequence[Picture], titles: Sequence[str]
) -> list[MapAxes]:
    """Pictures of one shape, each under its title, in the grid that shows them largest."""
    places = _best_grid(room, len(titles), pictures[0].aspect)
    maps = [MapAxes(figure, each, *place) for each, place in zip(pictures, places, strict=True)]
    for axes, title in zip(maps, titles, strict=True):
        axes.title(title)
    return maps


def _best_grid(room: Box, count: int, aspect: float) -> list[tuple[Box, Box]]:
    """The place of each picture and of its key."""
    most_across = max(1, int((room.width + _GAP) / (_NARROWEST_KEY + _GAP)))
    grids = [_grid(room, count, n, aspect) for n in range(1, min(count, most_across) + 1)]
    widest = max(grid[0][0].width for grid in grids)
    return [grid for grid in grids if grid[0][0].width >= _NEARLY * widest][-1]


def _grid(room: Box, count: int, columns: int, aspect: float) -> list[tuple[Box, Box]]:
    across, margins = (room.width + _GAP) / columns, _TITLE_HEIGHT + KEY_HEIGHT
    width = min(across - _GAP, (room.height / math.ceil(count / columns) - margins) * aspect)
    key_width = min(across - _GAP, _WIDEST_KEY, max(width, _NARROWEST_KEY))
    places = []
    for row, column in (divmod(number, columns) for number in range(count)):
        left, top = room.left + column * across, room.top + row * (width / aspect + margins)
        picture = Box(left, top + _TITLE_HEIGHT, width, width / aspect)
        places.append((picture, Box(left, picture.top + picture.height, key_width, KEY_HEIGHT)))
    return places
