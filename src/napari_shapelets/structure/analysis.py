"""From an image to its figures, in one call."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Spacing, checked_spacing
from ..core.distance import response_distance
from ..core.errors import NoPatternError
from ..core.responses import check_wavelength, shapelet_responses
from ..core.smoothing import HEATMAP_SMOOTHING, smoothed
from ..core.specimen import Specimen
from ..core.tasks import Progress, part
from ..core.wavelength import WavelengthEstimate, estimate_wavelength
from .figures import Missing
from .frames import MAP_TYPES, Findings, blank_maps, findings_of, full_maps
from .grains import DEFAULT_MISORIENTATION
from .inputs import checked_misorientation, checked_scale, loaded_specimen
from .lattices import Lattice, checked_lattice
from .reference import NOTHING_ORDERED, Spot, best_spots, painted
from .result import Analysis
from .summary import NO_PATTERN, Scale
from .survey import survey_frame

# A spectral peak within this factor of the wavelength belongs to the same pattern.
_SAME_PEAK = 1.25
_NO_PEAK = Missing("The spectrum has no peak at this wavelength.")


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
        Any real dtype. A last axis of 3 or 4 is colour; other leading axes are frames.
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
        If an argument cannot be used, or the results would not fit in memory.

    Examples
    --------
    >>> from napari_shapelets.patterns import ideal
    >>> analyze(ideal("hexagonal", 12, (256, 256)), spacing=2.5)
    Analysis(Hexagonal, period 30.0 nm, 100% ordered, no defects)
    """
    imposed, scale = checked_lattice(pattern), checked_scale(spacing, unit)
    misorientation = checked_misorientation(misorientation)
    report = part(progress, 0, 1)
    report(0)
    specimen = loaded_specimen(image, mask)
    given = wavelength is not None
    if wavelength is not None:
        wavelength = check_wavelength(wavelength, specimen.values.shape, scale.spacing)
    estimate = _estimate(specimen, scale.spacing)
    if not given and estimate is not None:
        wavelength = estimate.wavelength
    report(0.1)

    shape = specimen.values.shape
    maps = {name: np.empty(shape, kind) for name, kind in MAP_TYPES.items()}
    places = list(np.ndindex(shape[:-2]))
    frames, spots = [], []
    for done, place in enumerate(places):
        step = part(progress, *(0.1 + 0.6 * n / len(places) for n in (done, done + 1)))
        frame = specimen.frame(place)
        own = estimate if len(places) == 1 else _estimate(frame, scale.spacing)
        period = _period(own, wavelength, given)
        found, findings, best = _frame(frame.values, period, scale, imposed, misorientation, step)
        for name, values in found.items():
            maps[name][place] = values
        frames.append(findings)
        spots += [replace(spot, frame=place) for spot in best]
        step(1)

    no_heatmap = NO_PATTERN if wavelength is None else None
    if reference is None:
        reference = painted(spots, shape, wavelength or 0, scale.spacing)
        no_heatmap = no_heatmap or (None if spots else Missing(NOTHING_ORDERED))
    if wavelength is None or no_heatmap:
        distance, heatmap = np.full((2, *shape), np.nan, np.float32)
    else:
        distance, heatmap = _heatmaps(
            specimen, wavelength, scale.spacing, reference, part(progress, 0.7, 1)
        )
    report(1)
    return Analysis(
        wavelength=wavelength,
        spacing=None if spacing is None else checked_spacing(spacing),
        unit="px" if spacing is None else unit,
        reference=reference,
        distance=distance,
        heatmap=heatmap,
        **maps,
        _frames=tuple(frames),
        _no_heatmap=no_heatmap,
    )


def _estimate(specimen: Specimen, spacing: Spacing) -> WavelengthEstimate | None:
    try:
        return estimate_wavelength(specimen, spacing=spacing)
    except NoPatternError:
        return None


def _period(
    own: WavelengthEstimate | None, common: float | None, given: bool
) -> tuple[float, float | Missing] | None:
    """A frame's wavelength and its spread, which may drift a little from those of its stack."""
    if common is None or (own is None and not given):
        return None
    if own is None or abs(math.log(own.wavelength / common)) > math.log(_SAME_PEAK):
        return common, _NO_PEAK
    return common if given else own.wavelength, own.spread


def _frame(
    values: NDArray,
    period: tuple[float, float | Missing] | None,
    scale: Scale,
    imposed: Lattice | None,
    misorientation: float,
    progress: Progress,
) -> tuple[dict[str, NDArray], Findings, list[Spot]]:
    mask = ~np.isnan(values)
    if period is None or not mask.any():
        return blank_maps(mask), Findings(), []
    survey = survey_frame(values, period[0], scale.spacing, imposed, misorientation, progress)
    if survey.pattern == "none":
        return blank_maps(mask), Findings(), []
    maps = full_maps(survey, mask)
    return maps, findings_of(survey, maps["grains"], *period, scale), best_spots(survey, ())


def _heatmaps(
    specimen: Specimen, wavelength: float, spacing: Spacing, reference: Any, progress: Progress
) -> tuple[NDArray, NDArray]:
    responses = shapelet_responses(
        specimen, wavelength, spacing=spacing, progress=part(progress, 0, 0.4)
    )
    distance = np.asarray(
        response_distance(responses, reference, progress=part(progress, 0.4, 0.9))
    )
    rows, columns = (HEATMAP_SMOOTHING * period for period in responses.period)
    return distance, smoothed(distance, (rows, columns), part(progress, 0.9, 1))
