"""From an image to its measurements, in one call."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.coverage import left_out_caveats
from ..preprocessing.prepare import PreparedImage
from ..preprocessing.terraces import join_terraces
from ..shapelets.labels import sparse_labels
from ..shapelets.responses import DEFAULT_ORDERS, shapelet_responses
from ..shapelets.smoothing import HEATMAP_SMOOTHING
from ..structure.frame import map_structure
from ..structure.grains import DEFAULT_MISORIENTATION
from ..structure.lattices import Lattice, checked_lattice
from ..structure.reference_discs import NOTHING_ORDERED, ReferenceDisc, best_discs, paint_discs
from ..utils.arrays import Spacing
from ..utils.errors import warn
from ..utils.grid import Grid
from ..utils.measured import Missing
from ..utils.tasks import Progress, progress_between
from . import dot_metrics, lattice_metrics, line_metrics
from .frames import Frame, FrameTables
from .heatmaps import Heatmaps
from .inputs import (
    check_reference,
    check_room,
    checked_misorientation,
    checked_scale,
    prepared_in_memory,
)
from .maps import MAP_TYPES, blank_maps, full_maps
from .metrics import NO_PATTERN, Scale
from .periods import FramePeriod, frame_periods
from .result import Analysis


@dataclass(frozen=True)
class _Settings:
    scale: Scale
    imposed: Lattice | None
    misorientation: float


def analyze(
    image: Any,
    *,
    wavelength: float | None = None,
    reference: Any = None,
    pattern: str | None = None,
    mask: Any = None,
    spacing: float | Spacing | None = None,
    unit: str = "nm",
    misorientation: float = DEFAULT_MISORIENTATION,
    progress: Progress | None = None,
) -> Analysis:
    """Find a micrograph's pattern, period, order, orientation, grains and defects.

    An image with no lattice, or no pattern at all, is a result and not an error.

    Parameters
    ----------
    image : array
        Any real dtype. A last axis of 2 to 4 is colour or alpha; leading axes are frames.
    wavelength : float, optional
        The spacing of stripes or lattice rows, in pixels or in the unit of `spacing`.
        By default it is measured.
    reference : boolean or label array, or Reference, optional
        The good pattern with which the heatmap compares every frame. By default, the
        best-ordered regions. No measurement depends on it.
    pattern : {"stripe", "square", "hexagonal"}, optional
        Treat all that is not bare as this lattice.
    mask : array or True, optional
        True on the specimen. By default info bars and frames are found and left out.
    spacing : float or (row, column), optional
        The size of a pixel. Without it, lengths are in pixels.
    unit : str
        The unit of `spacing`, such as "nm" or "um".
    misorientation : float
        Neighbouring regions whose orientations differ by fewer degrees are one grain.
    progress : callable, optional
        Called with the fraction done; it can cancel by raising.

    Raises
    ------
    InputError
        If an argument cannot be used, every pixel is masked, or memory would not suffice.

    Examples
    --------
    >>> rows, columns = np.indices((256, 256))
    >>> analyze(np.cos(2 * np.pi * rows / 12), spacing=2.5)
    Analysis(Stripe, period 30.0 nm, 100% ordered, no defects)
    """
    settings = _Settings(
        checked_scale(spacing, unit),
        checked_lattice(pattern),
        checked_misorientation(misorientation),
    )
    steps, report = settings.scale.spacing, progress_between(progress, 0, 1)
    report(0)
    prepared = prepared_in_memory(image, mask)
    shape = prepared.values.shape
    check_reference(reference, shape)
    wavelength_from = "spectrum" if wavelength is None else "user"
    wavelength, periods = frame_periods(
        prepared, wavelength, steps, progress_between(progress, 0, 0.2)
    )
    if wavelength is not None:
        shortest = min(period.wavelength or wavelength for period in periods)
        check_room(Grid(shape[-2:], shortest, steps), prepared.values.size)
    maps, frames, discs = _frames(prepared, periods, settings, progress_between(progress, 0.2, 1))
    automatic = paint_discs(discs, shape, wavelength or 0, steps)
    result = Analysis(
        wavelength=wavelength,
        spacing=None if spacing is None else steps,
        unit=str(unit) if settings.scale.nanometres else "px",
        reference=automatic,
        **maps,
        settings={
            "wavelength_from": wavelength_from,
            "reference": "automatic",
            "orders": DEFAULT_ORDERS,
            "smoothing": HEATMAP_SMOOTHING,
            "pooled": True,
            "pooled_smoothing": 0,
            "imposed_pattern": pattern,
            "misorientation": settings.misorientation,
            "defects_edited": False,
        },
        _frames=frames,
        _heatmaps=_heatmaps(prepared, wavelength, steps, automatic),
        _rivals=tuple(period.rivals for period in periods),
    )
    if reference is not None:
        result = result.with_reference(reference)
    for caveat in result.caveats:
        warn(caveat)
    return result


def _frames(
    prepared: PreparedImage, periods: list[FramePeriod], settings: _Settings, progress: Progress
) -> tuple[dict[str, NDArray], tuple[FrameTables, ...], list[ReferenceDisc]]:
    """The maps of all frames, their findings, and their places for a reference."""
    shape = prepared.values.shape
    maps = {name: np.empty(shape, kind) for name, kind in MAP_TYPES.items()}
    frames, discs = [], []
    for done, (place, period) in enumerate(zip(np.ndindex(shape[:-2]), periods, strict=True)):
        report = progress_between(progress, done / len(periods), (done + 1) / len(periods))
        film = join_terraces(prepared.values[place])
        own_maps, tables, own_discs = _frame(film, period, settings, report)
        for name, values in own_maps.items():
            maps[name][place] = values
        doubts = left_out_caveats(own_maps["mask"], period.wavelength, settings.scale.spacing)
        frames.append(tables | FrameTables(caveats=doubts))
        discs += [replace(disc, frame=place) for disc in own_discs]
        report(1)
    return maps, tuple(frames), discs


def _frame(
    values: NDArray, period: FramePeriod, settings: _Settings, progress: Progress
) -> tuple[dict[str, NDArray], FrameTables, list[ReferenceDisc]]:
    mask, scale = ~np.isnan(values), settings.scale
    if period.wavelength is None or not mask.any():
        return blank_maps(mask), _no_pattern(period, scale), []
    structure = map_structure(
        period.lattice_view(values),
        period.wavelength,
        scale.spacing,
        settings.imposed,
        settings.misorientation,
        progress,
    )
    if structure.pattern == "none":
        return blank_maps(mask), _no_pattern(period.without_pattern(), scale), []
    frame = Frame(values, scale, period.wavelength, structure, full_maps(structure, mask))
    found = (
        period.measured(scale)
        | lattice_metrics.measure(frame)
        | dot_metrics.measure(frame)
        | line_metrics.measure(frame)
    )
    counted = lattice_metrics.with_defect_measurements(
        found.measurements, structure.defects, structure.analysed_pixels
    )
    discs = best_discs(structure, found.tables["vacancies"])
    return frame.maps, replace(found, measurements=counted), discs


def _no_pattern(period: FramePeriod, scale: Scale) -> FrameTables:
    blanks = lattice_metrics.blank() | dot_metrics.blank() | line_metrics.blank()
    return period.measured(scale) | blanks


def _heatmaps(
    prepared: PreparedImage, wavelength: float | None, spacing: Spacing, automatic: NDArray
) -> Heatmaps:
    shape = prepared.values.shape
    if wavelength is None:
        return Heatmaps(shape, None, NO_PATTERN)
    responses = shapelet_responses(prepared, wavelength, spacing=spacing)
    painted = sparse_labels(automatic, shape)
    return Heatmaps(shape, responses, painted if len(painted.pixels) else Missing(NOTHING_ORDERED))
