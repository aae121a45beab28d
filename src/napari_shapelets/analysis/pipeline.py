"""From an image to its figures, in one call."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..preprocessing.prepare import Specimen
from ..shapelets.distance import response_distance, smoothing_sigma
from ..shapelets.reference import Reference
from ..shapelets.responses import DEFAULT_ORDERS, check_wavelength, shapelet_responses
from ..shapelets.smoothing import HEATMAP_SMOOTHING, smoothed
from ..structure.automatic_reference import NOTHING_ORDERED, Spot, best_spots, painted
from ..structure.frame import survey_frame
from ..structure.grains import DEFAULT_MISORIENTATION
from ..structure.lattices import Lattice, checked_lattice
from ..utils.arrays import Spacing
from ..utils.errors import NoPatternError, warn
from ..utils.grid import Grid
from ..utils.tasks import Progress, part
from ..wavelength.choose import WavelengthEstimate, estimate_wavelength
from .frames import MAP_TYPES, Findings, blank_maps, findings_of, full_maps
from .inputs import (
    check_reference,
    check_room,
    checked_misorientation,
    checked_scale,
    loaded_specimen,
)
from .lattice_metrics import NO_PATTERN, Scale
from .metrics import Missing
from .result import Analysis

# A spectral peak within this factor of the wavelength belongs to the same pattern.
_SAME_PEAK = 1.25
_NO_PEAK = Missing("The spectrum has no peak at this wavelength.")

_Period: TypeAlias = tuple[float, float | Missing] | None
"""A frame's wavelength and its spread; None if it has no pattern."""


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
        best-ordered regions. No figure depends on it.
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
    steps, report = settings.scale.spacing, part(progress, 0, 1)
    report(0)
    specimen = loaded_specimen(image, mask)
    shape = specimen.values.shape
    check_reference(reference, shape)
    saved = isinstance(reference, Reference)
    record: dict[str, Any] = {
        "wavelength_from": "spectrum" if wavelength is None else "user",
        "reference": "automatic" if reference is None else "saved" if saved else "labels",
        "orders": reference.orders if saved else DEFAULT_ORDERS,
        "smoothing": HEATMAP_SMOOTHING,
        "imposed_pattern": pattern,
        "misorientation": settings.misorientation,
        "defects_edited": False,
    }
    wavelength, periods = _wavelengths(specimen, wavelength, steps, part(progress, 0, 0.1))
    maps, frames, spots = _frames(specimen, periods, settings, part(progress, 0.1, 0.6))

    no_heatmap = NO_PATTERN if wavelength is None else None
    if reference is None:
        reference = painted(spots, shape, wavelength or 0, steps)
        no_heatmap = no_heatmap or (None if spots else Missing(NOTHING_ORDERED))
    if wavelength is None or no_heatmap:
        distance, heatmap = np.full((2, *shape), np.nan, np.float32)
    else:
        distance, heatmap = _heatmaps(
            specimen, wavelength, steps, reference, record["orders"], part(progress, 0.6, 1)
        )
    report(1)
    return Analysis(
        wavelength=wavelength,
        spacing=None if spacing is None else steps,
        unit=str(unit) if settings.scale.nanometres else "px",
        reference=reference,
        distance=distance,
        heatmap=heatmap,
        **maps,
        settings=record,
        _frames=frames,
        _no_heatmap=no_heatmap,
    )


def _wavelengths(
    specimen: Specimen, given: float | None, spacing: Spacing, progress: Progress
) -> tuple[float | None, list[_Period]]:
    """The wavelength of the whole image, and each frame's own."""
    shape = specimen.values.shape
    common = None if given is None else check_wavelength(given, shape, spacing)
    estimate = _estimate(specimen, spacing)
    if common is None and estimate is not None:
        common = estimate.wavelength
    elif (
        common
        and estimate
        and not any(
            _same_peak(peak, common) for peak in (estimate.wavelength, *estimate.other_peaks)
        )
    ):
        warn(
            f"The spectrum has no peak at the wavelength given, but has one at "
            f"{estimate.wavelength / common:.2g} times that. Check the value and its unit."
        )
    places = list(np.ndindex(shape[:-2]))
    if common is None:
        return None, [None] * len(places)
    check_room(Grid(shape[-2:], common, spacing), specimen.values.size)
    periods = []
    for done, place in enumerate(places, 1):
        own = estimate if len(places) == 1 else _estimate(specimen.frame(place), spacing)
        periods.append(_period(own, common, given is not None))
        progress(done / len(places))
    return common, periods


def _estimate(specimen: Specimen, spacing: Spacing) -> WavelengthEstimate | None:
    try:
        return estimate_wavelength(specimen, spacing=spacing)
    except NoPatternError:
        return None


def _period(own: WavelengthEstimate | None, common: float, given: bool) -> _Period:
    """A frame's wavelength may drift a little from that of its stack."""
    if own is None and not given:
        return None
    if own is None or not _same_peak(own.wavelength, common):
        return common, _NO_PEAK
    return common if given else own.wavelength, own.spread


def _same_peak(one: float, other: float) -> bool:
    return abs(math.log(one / other)) <= math.log(_SAME_PEAK)


def _frames(
    specimen: Specimen, periods: list[_Period], settings: _Settings, progress: Progress
) -> tuple[dict[str, NDArray], tuple[Findings, ...], list[Spot]]:
    """The maps of all frames, their findings, and their places for a reference."""
    shape = specimen.values.shape
    maps = {name: np.empty(shape, kind) for name, kind in MAP_TYPES.items()}
    frames, spots = [], []
    for done, (place, period) in enumerate(zip(np.ndindex(shape[:-2]), periods, strict=True)):
        report = part(progress, done / len(periods), (done + 1) / len(periods))
        own_maps, findings, own_spots = _frame(specimen.values[place], period, settings, report)
        for name, values in own_maps.items():
            maps[name][place] = values
        frames.append(findings)
        spots += [replace(spot, frame=place) for spot in own_spots]
        report(1)
    return maps, tuple(frames), spots


def _frame(
    values: NDArray, period: _Period, settings: _Settings, progress: Progress
) -> tuple[dict[str, NDArray], Findings, list[Spot]]:
    mask, scale = ~np.isnan(values), settings.scale
    if period is None or not mask.any():
        return blank_maps(mask), Findings(), []
    survey = survey_frame(
        values, period[0], scale.spacing, settings.imposed, settings.misorientation, progress
    )
    if survey.pattern == "none":
        return blank_maps(mask), Findings(), []
    maps = full_maps(survey, mask)
    return maps, findings_of(survey, maps["grains"], *period, scale), best_spots(survey, ())


def _heatmaps(
    specimen: Specimen,
    wavelength: float,
    spacing: Spacing,
    reference: Any,
    orders: tuple[int, ...],
    progress: Progress,
) -> tuple[NDArray, NDArray]:
    responses = shapelet_responses(
        specimen, wavelength, orders=orders, spacing=spacing, progress=part(progress, 0, 0.4)
    )
    distance = np.asarray(
        response_distance(responses, reference, progress=part(progress, 0.4, 0.9))
    )
    sigma = smoothing_sigma(HEATMAP_SMOOTHING, responses)
    return distance, smoothed(distance, sigma, part(progress, 0.9, 1))
