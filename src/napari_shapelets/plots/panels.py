"""The panels: every map and plot that can stand in a report, or in a file of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..analysis.comparison import COMPARED, main_keys
from ..analysis.heatmaps import shown_heatmap
from ..analysis.maps import strain_map
from ..analysis.result import Analysis
from ..utils.errors import InputError
from ..wavelength.spectrum import power_spectrum
from . import dots, lines, maps, spectrum, statistics
from .maps import Limits
from .pictures import KEY_HEIGHT, Box, MapAxes, Picture, page
from .theme import PAPER, style_axes, unit_text

# Above this global order, the map of orientations has one colour.
_ALIGNED = 0.95
# So has that of the local order, if nearly all of it lies within this range.
_LEAST_ORDER_RANGE = 0.1
# Fewer make no histogram.
_FEWEST_GRAINS = 5

# In inches.
_TALLEST_MAP = 8
_SCALE_BAR_HEIGHT, _LEGEND_ROW = 0.3, 0.13
_SIDE_BY_SIDE = 2.8  # The least width with room for the key beside the scale bar.
_WIDEST_KEY = 3
_LOWEST_PLOT = 2  # The longest label of an axis must fit.

_PLOT_ASPECT = 4 / 3


@dataclass(frozen=True)
class Panel:
    """Its functions take the result for one frame, but `limits` takes a whole stack's."""

    title: str
    draw: Callable[..., None]
    """A map's takes (MapAxes, result) and any limits; a plot's takes (Axes, Theme, result)."""
    exists: Callable[[Analysis], bool]
    is_telling: Callable[[Analysis], bool] = lambda result: True
    """False if the numbers say as much. The report then leaves it out."""
    limits: Callable[[Analysis], Limits] | None = None
    key_height: float = KEY_HEIGHT
    is_fine: bool = False
    """Whether it draws on every dot or line, so that the report shows a detail."""


def _has(table: str) -> Callable[[Analysis], bool]:
    return lambda result: not getattr(result, table).empty


def _has_heatmap(result: Analysis) -> bool:
    return result.wavelength is not None and "heatmap" not in result.missing


def _has_count(result: Analysis) -> bool:
    return "defect_count" not in result.missing


def _has_orientation(result: Analysis) -> bool:
    return "global_order" not in result.missing


def _turns(result: Analysis) -> bool:
    return result.summary["global_order"] < _ALIGNED or len(result.grain_table) > 1


def _order_varies(result: Analysis) -> bool:
    order = result.order[result.analysed if result.analysed.any() else result.mask]
    return bool(np.ptp(np.percentile(order, [1, 99])) > _LEAST_ORDER_RANGE)


def _heatmap_limits(result: Analysis) -> Limits:
    return shown_heatmap(result).limits


def _strain_limits(result: Analysis) -> Limits:
    limit = strain_map(result.local_period)[1]
    return -limit, limit


def _never(result: Analysis) -> bool:
    return False


MAPS = {
    "micrograph": Panel("Micrograph", lambda axes, result: None, lambda result: True, key_height=0),
    "heatmap": Panel(
        "Heatmap",
        maps.draw_heatmap,
        _has_heatmap,
        limits=_heatmap_limits,
        key_height=KEY_HEIGHT + _LEGEND_ROW,
    ),
    "defects": Panel(
        "Defects",
        maps.draw_defects,
        _has_count,
        lambda result: len(result.defects) + len(result.vacancies) > 0,
    ),
    "defects_on_heatmap": Panel(
        "Defects on the heatmap",
        maps.draw_defects_on_heatmap,
        lambda result: _has_heatmap(result) and _has_count(result),
        _never,
        _heatmap_limits,
        key_height=KEY_HEIGHT + 2 * _LEGEND_ROW,
    ),
    "pattern": Panel(
        "Pattern type",
        maps.draw_patterns,
        lambda result: True,
        lambda result: len(maps.phases_in(result)) > 1,
    ),
    "orientation": Panel("Orientation", maps.draw_orientation, _has_orientation, _turns),
    "voronoi": Panel(
        "Voronoi cells",
        maps.draw_voronoi,
        lambda result: result.dots["neighbours"].notna().any(),
        is_fine=True,
    ),
    "edges": Panel("Line edges", maps.draw_edges, _has("edges"), is_fine=True),
    "strain": Panel(
        "Strain",
        maps.draw_strain,
        lambda result: not np.isnan(result.local_period).all(),
        limits=_strain_limits,
    ),
    "grains": Panel(
        "Grains", maps.draw_grains, _has("grain_table"), lambda result: len(result.grain_table) > 1
    ),
    "order": Panel(
        "Local order",
        maps.draw_order,
        lambda result: result.pattern != "none",
        _order_varies,
        lambda result: (0, 1),
    ),
    "per_pixel_heatmap": Panel(
        "Heatmap, per pixel (the paper's)",
        partial(maps.draw_heatmap, pooled=False),
        _has_heatmap,
        _never,
        lambda result: shown_heatmap(result, pooled=False).limits,
        key_height=KEY_HEIGHT + _LEGEND_ROW,
    ),
    "dots": Panel("Dots", maps.draw_dots, _has("dots"), _never),
    "line_defects": Panel("Line ends and junctions", maps.draw_line_defects, _has("line_defects")),
}
"""By the names that users give, the most important first."""

PLOTS = {
    "spectrum": Panel("Power spectrum", statistics.draw_radial_spectrum, _has("spectrum")),
    "orientation_histogram": Panel(
        "Orientation histogram", statistics.draw_orientations, _has_orientation, _turns
    ),
    "correlation": Panel(
        "Correlation decay", statistics.draw_correlation, _has("correlation"), _turns
    ),
    "grain_sizes": Panel(
        "Grain sizes",
        statistics.draw_grain_sizes,
        _has("grain_table"),
        lambda result: len(result.grain_table) >= _FEWEST_GRAINS,
    ),
    "dot_sizes": Panel(
        "Dot sizes", dots.draw_dot_sizes, lambda result: result.dots["diameter"].notna().any()
    ),
    "pair_correlation": Panel(
        "Pair correlation g(r)", dots.draw_pair_correlation, _has("pair_correlation")
    ),
    "bond_correlation": Panel(
        "Bond correlation g6(r) or g4(r)", dots.draw_bond_correlation, _has("pair_correlation")
    ),
    "roughness_spectrum": Panel(
        "Roughness spectrum", lines.draw_roughness_spectrum, _has("roughness_spectrum")
    ),
}


FOURIER = "fourier_transform"
"""The one plot that is made from the image, and not from the result."""


def panel_titles(result: Analysis, frame: int = -1) -> dict[str, str]:
    """By name, the panels that one frame has; and of a stack, the main plots against its frames."""
    own = result.frame(frame)
    titles = {name: panel.title for name, panel in (MAPS | PLOTS).items() if panel.exists(own)}
    if "spectrum" in titles:
        titles[FOURIER] = "Fourier transform"
    keys = main_keys(result.table) if len(result.table) > 1 else []
    return titles | {key: f"{COMPARED[key].label} by frame" for key in keys}


def check_panel(result: Analysis, name: str, frame: int) -> None:
    titles = panel_titles(result, frame)
    if name in titles or (len(result.table) > 1 and name in COMPARED and name in result.table):
        return
    cause = f"There is no panel called {name!r}."
    if name in MAPS | PLOTS:
        cause = f"This result has nothing to show in {name!r}."
    raise InputError(f"{cause} Choose from {', '.join(titles)}.")


def draw_map(
    axes: MapAxes, name: str, result: Analysis, frame: int, limits: Limits | None = None
) -> None:
    """The frames of a stack share their colours, unless `limits` are given."""
    panel = MAPS[name]
    scale = [limits or panel.limits(result)] if panel.limits else []
    panel.draw(axes, result.frame(frame), *scale)


def map_figure(
    picture: Picture, name: str, width: float, least_dpi: float
) -> tuple[Figure, MapAxes]:
    """A page `width` inches wide for one map, with its scale bar; the figure has its own dpi.

    At that dpi each of the image's pixels is a whole number of the page's across.
    """
    width = min(width, max(_TALLEST_MAP * picture.aspect, _SIDE_BY_SIDE))
    map_width = min(width, _TALLEST_MAP * picture.aspect)
    columns, (pixel_height, pixel_width) = picture.grey.shape[1], picture.spacing
    zoom = math.ceil(max(least_dpi * map_width / columns, pixel_width / pixel_height) - 1e-6)
    dpi = zoom * columns / map_width

    def whole_pixels(inches: float) -> float:
        return round(inches * dpi) / dpi

    place = Box(0, 0, map_width, whole_pixels(map_width / picture.aspect))
    key_width, key_height = min(0.64 * width, _WIDEST_KEY), MAPS[name].key_height
    key = Box(width - key_width, place.height, key_width, key_height)
    if width < _SIDE_BY_SIDE:
        key = Box(0, place.height + _SCALE_BAR_HEIGHT, width, key_height and key_height + 0.15)
    height = max(key.top + key.height, place.height + _SCALE_BAR_HEIGHT)
    # A hair over, as Matplotlib rounds a page's pixels down.
    figure = page(whole_pixels(width) + 1e-9, whole_pixels(height) + 1e-9)
    figure.set_dpi(dpi)
    axes = MapAxes(figure, picture, place, key, every_pixel=True)
    axes.scale_bar(Box(0.04, place.height, 0.3 * width, _SCALE_BAR_HEIGHT))
    return figure, axes


def plot_figure(result: Analysis, name: str, frame: int, width: float) -> Figure:
    height = max(width / _PLOT_ASPECT, _LOWEST_PLOT)
    figure = Figure((width, height), facecolor="white", layout="constrained")
    if name in PLOTS:
        PLOTS[name].draw(figure.subplots(), PAPER, result.frame(frame))
    else:
        statistics.draw_over_time(figure.subplots(), PAPER, result, name)
    return figure


def fourier_figure(result: Analysis, picture: Picture, width: float) -> Figure:
    """The logarithm of one frame's power, out to a little beyond its second harmonic."""
    figure = Figure((width, width), facecolor="white", layout="constrained")
    axes, mask = figure.subplots(), result.mask[picture.region]
    power = power_spectrum(picture.grey, spacing=picture.spacing, mask=mask)
    spectrum.draw_plane(axes, power, result.wavelength)
    axes.locator_params(nbins=5)
    unit = unit_text(result.unit)
    style_axes(axes, PAPER, f"Frequency across (1/{unit})", f"Frequency up (1/{unit})")
    return figure
