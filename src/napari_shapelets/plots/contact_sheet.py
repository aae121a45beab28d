"""The heatmaps of a batch side by side, on one scale of colours."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..analysis.heatmaps import PAPER_TITLE, POOLED_TITLE
from ..shapelets.contrast import heatmap_limits
from ..utils.arrays import Spacing
from .comparison import group_label
from .legends import HEATMAP_COLOURS
from .pictures import Box, MapAxes, Picture, draw_colour_bar, page
from .text import shortened, users_text
from .theme import FONT_SIZE

# In inches.
_TILE, _GAP, _MARGIN = 1.7, 0.14, 0.2
_TITLE_HEIGHT, _BAR_HEIGHT, _KEY_HEIGHT = 0.32, 0.32, 0.45
_MOST_ACROSS = 6
_LONGEST_NAME = 28


class Thumbnail(NamedTuple):
    values: NDArray
    """NaN off the specimen."""
    spacing: Spacing
    unit: str
    is_pooled: bool


def contact_sheet(
    images: pd.DataFrame, heatmaps: Sequence[Thumbnail | None], against: str | None
) -> Figure:
    """A tile for each image, under its group, number and name."""
    places = _places(list(images["group"]))
    rows, columns = np.max(places, axis=0) + 1
    aspects = [_picture(each).aspect for each in heatmaps if each]
    tile_height = _TILE / max(min(aspects, default=1), 1)
    across, down = _TILE + _GAP, _TITLE_HEIGHT + tile_height + _BAR_HEIGHT
    figure = page(
        2 * _MARGIN + max(columns, 2) * across - _GAP, _MARGIN + rows * down + _KEY_HEIGHT
    )
    limits = {
        is_pooled: _limits([each for each in heatmaps if each and each.is_pooled == is_pooled])
        for is_pooled in {each.is_pooled for each in heatmaps if each}
    }
    groups = list(images["group"].unique())
    unit = "".join(re.findall(r"[(\[](.{1,6})[)\]]$", against or ""))  # As in "Time (min)".
    for image, heatmap, (row, column) in zip(images.itertuples(), heatmaps, places, strict=True):
        left, top = _MARGIN + column * across, _MARGIN + row * down + _TITLE_HEIGHT
        picture = _picture(
            heatmap or Thumbnail(np.zeros((1, 1)), (1, _TILE / tile_height), "", True)
        )
        width = min(_TILE, tile_height * picture.aspect)
        place = Box(left, top, width, width / picture.aspect)
        axes = MapAxes(figure, picture, place, Box(left, top + place.height, _TILE, _BAR_HEIGHT))
        heading = group_label(image.group, groups)
        if not math.isnan(image.number):
            heading += f", {image.number:g} {unit}"
        name = shortened(image.file.rpartition("/")[2], _LONGEST_NAME)
        title, font = users_text(f"{heading}\n{name}", FONT_SIZE - 1)
        axes.title(title, **font)
        if heatmap is None:
            axes.remark("No heatmap")
            continue
        axes.draw_map(heatmap.values, HEATMAP_COLOURS, limits[heatmap.is_pooled], opacity=1)
        if heatmap.is_pooled or len(limits) == 1:
            axes.scale_bar()
        else:
            axes.remark("Per pixel")
    for number, (is_pooled, ends) in enumerate(limits.items()):
        room = Box(_MARGIN + number * across, _MARGIN + rows * down, _TILE, _KEY_HEIGHT)
        draw_colour_bar(
            figure, room, HEATMAP_COLOURS, ends, POOLED_TITLE if is_pooled else PAPER_TITLE
        )
    return figure


def _places(groups: list[str]) -> list[tuple[int, int]]:
    """The row and column of each tile. A group starts a new row, if the groups are few."""
    own_rows = len(set(groups)) <= min(_MOST_ACROSS, len(groups) / 2)
    places = [(0, 0)]
    for before, group in itertools.pairwise(groups):
        row, column = places[-1]
        is_full = column + 1 == _MOST_ACROSS or (own_rows and group != before)
        places.append((row + 1, 0) if is_full else (row, column + 1))
    return places


def _picture(heatmap: Thumbnail) -> Picture:
    """Plain grey, which shows where the heatmap has no values."""
    rows, columns = heatmap.values.shape
    grey = np.full((rows, columns), 200, np.uint8)
    return Picture(grey, (slice(0, rows), slice(0, columns)), heatmap.spacing, heatmap.unit)


def _limits(heatmaps: list[Thumbnail]) -> tuple[float, float]:
    sample = np.concatenate([each.values[~np.isnan(each.values)] for each in heatmaps])
    return heatmap_limits(sample, heatmaps[0].is_pooled)
