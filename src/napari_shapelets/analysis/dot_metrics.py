"""The measurements of a frame's single dots."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..metrology.dots.correlation import pair_correlation
from ..metrology.dots.find import Dots, find_dots
from ..metrology.dots.sizes import FEW_WHOLE
from ..metrology.dots.voronoi import Cells, symmetry_of, voronoi_cells
from ..utils.jackknife import block_sums, compact_blocks, jackknife
from ..utils.measured import Estimate, Missing
from .frames import Frame, FrameTables
from .metrics import NO_PATTERN, UNCALIBRATED, Measurements, Metric, Scale, length_metrics, times

_FEWEST_FOR_MEAN = 3
"""Dots. Fewer cannot show their own scatter."""
_FEWEST_FOR_SPREAD = 6
"""In pixels across a dot. Blur hides a fifth or more of the spread of smaller ones."""
_NOISE_DOUBT = 0.25
"""The relative standard error of the noise's variance."""
_LARGEST_NOISE_SHARE = 0.7
"""Of the variance of the diameters. What is left of more would be lost in that error."""

_FEW_SURROUNDED = Missing("Too few dots have all their neighbours in view.")
_SPREAD_IN_NOISE = Missing("The dots differ in size by less than the noise. Scan more slowly.")
_SPREAD_IN_BLUR = Missing(f"The dots are under {_FEWEST_FOR_SPREAD} pixels across. Zoom in.")
_OTHER_SYMMETRY = Missing("ψ4 describes square lattices, and ψ6 all other films.", applies=False)

_COLUMNS = {
    "dots": (
        *("row", "column", "diameter", "ellipticity", "contrast"),
        *("neighbours", "neighbour_distance", "cell_area", "psi6", "psi4"),
    ),
    "vacancies": ("row", "column"),
    "pair_correlation": ("distance", "g", "g6", "g4"),
}


def _metric(label: str, unit: str, meaning: str) -> Metric:
    return Metric(label, unit, meaning, "Dots", has_error=True)


def _length(name: str, label: str, meaning: str) -> dict[str, Metric]:
    return length_metrics(name, label, meaning, "Dots", has_error=True)


METRICS = {
    "dot_count": Metric("Dots", "", "Those whose centre is on the specimen.", "Dots"),
    "dot_density_per_um2": _metric(
        "Dot density", "/µm²", "Dots over the area of their Voronoi cells, so less bare ground."
    ),
    **_length(
        "dot_diameter",
        "Dot diameter",
        "The mean over whole dots, of a disc as large as the outline at half height.",
    ),
    **_length(
        "dot_diameter_sd",
        "Spread of diameters",
        "Their standard deviation, less the noise's share.",
    ),
    "dot_coverage": _metric("Dot coverage", "", "The share of the film's area within dots."),
    **_length(
        "neighbour_distance",
        "Neighbour distance",
        "The mean from centre to centre, less the bonds that cross a vacancy.",
    ),
    "miscoordinated_fraction": _metric(
        "Miscoordinated dots", "", "The share without six neighbours; in a square lattice, four."
    ),
    **{
        f"psi{fold}": _metric(
            f"Bond order ψ{fold}",
            "",
            f"The mean of each dot's |ψ{fold}|: 1 if its neighbours form a regular {shape}.",
        )
        for fold, shape in ((6, "hexagon"), (4, "square"))
    },
    "vacancy_count": Metric("Vacancies", "", "Sites of the lattice that lack their dot.", "Dots"),
    "vacancy_fraction": _metric("Vacancy fraction", "", "The share of the sites that are empty."),
}


def blank(why: Missing = NO_PATTERN) -> FrameTables:
    """For a frame with no dots."""
    return FrameTables(dict.fromkeys(METRICS, why), {name: _table(name) for name in _COLUMNS})


def measure(frame: Frame) -> FrameTables:
    dots = find_dots(frame.values, frame.structure)
    if isinstance(dots, Missing):
        return blank(dots)
    fold, scale = symmetry_of(frame.structure.pattern), frame.scale
    cells = voronoi_cells(dots.centres, dots.empty_sites, fold, dots.field, dots.pitch)
    blocks = compact_blocks(dots.centres)
    measurements: Measurements = {
        "dot_count": len(dots.centres),
        **_sizes(dots, cells, blocks, scale),
        **_packing(cells, fold, blocks, scale),
        **_vacancies(dots),
    }
    return FrameTables(measurements, _tables(dots, cells, fold, scale), dots.caveats)


def _sizes(dots: Dots, cells: Cells, blocks: NDArray, scale: Scale) -> Measurements:
    sizes = dots.sizes
    mean: Estimate | Missing
    spread: Estimate | Missing
    coverage: Estimate | Missing
    if isinstance(sizes, Missing):
        mean = spread = coverage = sizes
    else:
        diameters = sizes.diameters
        mean = _estimate(blocks, [diameters], FEW_WHOLE)
        mean = _with_shared_error(mean, sizes.shared_error)
        spread = _spread(diameters, sizes.noise, blocks)
        if isinstance(mean, Estimate) and mean.value < _FEWEST_FOR_SPREAD * max(scale.spacing):
            spread = _SPREAD_IN_BLUR
        areas = np.pi / 4 * (diameters**2 - sizes.noise**2)
        coverage = _estimate(
            blocks, [areas, cells.share], _FEW_SURROUNDED, lambda dot, cell: min(dot / cell, 1)
        )
        coverage = _with_shared_error(coverage, 2 * sizes.shared_error)
    return {
        **scale.length("dot_diameter", mean),
        **scale.length("dot_diameter_sd", spread),
        "dot_coverage": coverage,
    }


def _spread(diameters: NDArray, noise: NDArray, blocks: NDArray) -> Estimate | Missing:
    """The standard deviation of the diameters, less the variance that the noise adds."""
    variance = _estimate(
        blocks,
        [diameters, diameters**2, noise**2],
        FEW_WHOLE,
        lambda mean, square, noise: square - mean**2 - noise,
    )
    if isinstance(variance, Missing):
        return variance
    if variance.value <= (1 - _LARGEST_NOISE_SHARE) * np.nanvar(diameters):
        return _SPREAD_IN_NOISE
    spread = math.sqrt(variance.value)
    error = math.hypot(variance.error, _NOISE_DOUBT * np.nanmean(noise**2))
    return Estimate(spread, error / (2 * spread))


def _packing(cells: Cells, fold: int, blocks: NDArray, scale: Scale) -> Measurements:
    density = _estimate(blocks, [cells.share], _FEW_SURROUNDED, np.reciprocal)
    per_um2 = (1000 / scale.nanometres) ** 2 if scale.nanometres else UNCALIBRATED
    distance = _estimate(blocks, [cells.distance], _FEW_SURROUNDED)
    irregular = np.where(np.isnan(cells.neighbours), np.nan, cells.neighbours != fold)
    return {
        "dot_density_per_um2": times(density, per_um2),
        **scale.length("neighbour_distance", distance),
        "miscoordinated_fraction": _share(blocks, irregular),
        **dict.fromkeys(("psi6", "psi4"), _OTHER_SYMMETRY),
        f"psi{fold}": _estimate(blocks, [abs(cells.psi)], _FEW_SURROUNDED),
    }


def _vacancies(dots: Dots) -> Measurements:
    vacancies = dots.vacancies
    if isinstance(vacancies, Missing):
        return dict.fromkeys(("vacancy_count", "vacancy_fraction"), vacancies)
    sites = np.concatenate([vacancies.sites, vacancies.occupied])
    empty = np.arange(len(sites)) < len(vacancies.sites)
    # Half of the traces might be called dots, and half not.
    doubt = max(1, vacancies.traces / 2)
    return {
        "vacancy_count": len(vacancies.sites),
        "vacancy_fraction": _share(compact_blocks(sites), empty, doubt),
    }


def _estimate(
    blocks: NDArray,
    columns: list[NDArray],
    too_few: Missing,
    statistic: Callable[..., float] = float,
) -> Estimate | Missing:
    """A function of the columns' means, over the dots for which all of them are known."""
    rows = np.column_stack([np.ones(len(blocks)), *columns])
    known = ~np.isnan(rows).any(1)
    if known.sum() < _FEWEST_FOR_MEAN:
        return too_few
    sums = block_sums(blocks[known], rows[known])
    value, error = jackknife(lambda total: np.array(statistic(*total[1:] / total[0])), sums)
    return Estimate(float(value), float(error))


def _share(blocks: NDArray, flags: NDArray, doubt: float = 1) -> Estimate | Missing:
    """The mean of zeros and ones. Even if all agree, `doubt` of them may be wrong."""
    share = _estimate(blocks, [flags], _FEW_SURROUNDED)
    if isinstance(share, Missing):
        return share
    return Estimate(share.value, max(share.error, doubt / int(np.sum(~np.isnan(flags)))))


def _with_shared_error(mean: Estimate | Missing, relative: float) -> Estimate | Missing:
    """An error that all dots have in common does not show in how their blocks disagree."""
    if isinstance(mean, Missing):
        return mean
    return Estimate(mean.value, math.hypot(mean.error, relative * mean.value))


def _tables(dots: Dots, cells: Cells, fold: int, scale: Scale) -> dict[str, pd.DataFrame]:
    def places(points: NDArray) -> dict[str, NDArray]:
        return dict(zip(("row", "column"), (points / scale.spacing).T, strict=True))

    columns = places(dots.centres) | {
        "contrast": dots.contrasts,
        "neighbours": cells.neighbours,
        "neighbour_distance": cells.distance,
        "cell_area": cells.area,
        f"psi{fold}": abs(cells.psi),
    }
    if not isinstance(dots.sizes, Missing):
        columns |= {"diameter": dots.sizes.diameters, "ellipticity": dots.sizes.ellipticities}
    curves = pair_correlation(dots.centres, cells.psi, dots.field, dots.pitch)
    return {
        "dots": _table("dots", columns),
        "vacancies": _table("vacancies", places(dots.empty_sites)),
        "pair_correlation": _table(
            "pair_correlation", dict(zip(("distance", "g", f"g{fold}"), curves, strict=True))
        ),
    }


def _table(name: str, columns: dict[str, NDArray] | None = None) -> pd.DataFrame:
    """Every frame's table has the same columns. Those that it lacks are NaN."""
    return pd.DataFrame(columns).reindex(columns=_COLUMNS[name]).astype(float)
