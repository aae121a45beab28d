"""Micrographs with maps over them, a scale bar and a colour bar."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from ..core.arrays import Spacing
from .legends import HEATMAP_COLOURS
from .theme import FONT_SIZE

# More pixels than a page can show only slow the drawing down.
_LONGEST_SIDE = 1600


def draw_layer(axes: Axes, values: NDArray, spacing: Spacing, **style: object) -> None:
    """In the coordinates of the full picture's pixels."""
    rows, columns = values.shape[:2]
    step = math.ceil(max(rows, columns) / _LONGEST_SIDE)
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    aspect = spacing[0] / spacing[1]
    axes.imshow(values[::step, ::step], extent=extent, aspect=aspect, **style)  # type: ignore[arg-type]
    axes.set(xticks=[], yticks=[])


def draw_micrograph(axes: Axes, values: NDArray, spacing: Spacing, unit: str, title: str) -> None:
    known = values[::3, ::3][np.isfinite(values[::3, ::3])]
    low, high = np.percentile(known, [0.5, 99.5]) if len(known) else (0, 1)
    draw_layer(axes, values, spacing, cmap="gray", vmin=low, vmax=high)
    axes.set_title(title, fontsize=FONT_SIZE + 1, loc="left", pad=3, parse_math=False)
    _draw_scale_bar(axes, values.shape, spacing, unit)


def draw_map(
    axes: Axes, values: NDArray, spacing: Spacing, colours: str, limits: tuple[float, float]
) -> None:
    """A translucent map, and its colour bar."""
    draw_layer(axes, values, spacing, cmap=colours, vmin=limits[0], vmax=limits[1], alpha=0.7)
    bar = axes.inset_axes((1.03, 0, 0.04, 1))
    axes.figure.colorbar(ScalarMappable(Normalize(*limits), colours), cax=bar)
    bar.tick_params(labelsize=FONT_SIZE - 1, length=2, pad=1)


def draw_heatmap(
    axes: Axes,
    heatmap: NDArray,
    spacing: Spacing,
    limits: tuple[float, float],
    reference: NDArray | None,
) -> None:
    """With the outline of the reference."""
    draw_map(axes, heatmap, spacing, HEATMAP_COLOURS, limits)
    if reference is not None and reference.any() and not reference.all():
        step = math.ceil(max(reference.shape) / _LONGEST_SIDE)
        rows, columns = (np.arange(0, length, step) for length in reference.shape)
        painted = reference[::step, ::step] != 0
        axes.contour(columns, rows, painted, [0.5], colors="#00e5ff", linewidths=0.8)


def _draw_scale_bar(axes: Axes, shape: tuple[int, ...], spacing: Spacing, unit: str) -> None:
    most = shape[1] * spacing[1] / 4
    decade = 10.0 ** math.floor(math.log10(most))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= most * (1 + 1e-9))
    label = f"{length / 1000:g} µm" if unit == "nm" and length >= 1000 else f"{length:g} {unit}"
    bar = AnchoredSizeBar(
        axes.transData,
        length / spacing[1],
        label,
        "lower right",
        pad=0.3,
        borderpad=0.3,
        size_vertical=shape[0] / 100,
        fontproperties={"size": FONT_SIZE - 1},
    )
    bar.patch.set(alpha=0.85, edgecolor="none")
    axes.add_artist(bar)
