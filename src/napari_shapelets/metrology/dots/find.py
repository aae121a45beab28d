"""From a frame to its dots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...preprocessing.rim import fill_masked
from ...structure.frame import FrameStructure
from ...structure.lattices import HEXAGONAL, LATTICES, NONE, SQUARE, STRIPE, Lattice
from ...utils.measured import Missing
from .apart import dots_apart
from .candidates import FEWEST_DOTS, STRONG, TOO_FEW, Candidates
from .field import UNSEEN, Field
from .profile import Profile, mean_profile
from .raster import Raster
from .rings import clearest_dots
from .sizes import Sizes, measure_sizes
from .touching import TOUCHING, touching_dots
from .vacancies import open_sites

_STRIPES = Missing("The pattern is made of lines.", applies=False)
_NO_LATTICE = Missing("A disordered film has no sites to be vacant.", applies=False)
_TOO_FAINT = Missing("Some dots barely stand out, and would pass for vacancies.")
_SEVERAL_SITES = Missing("The cell holds more than one dot, so a gap need not be a vacancy.")

_DOT_SHARE = 0.25
"""Of the pattern's area. A smaller lattice of dots among stripes is a flaw in the stripes."""
_PIXELS_PER_PITCH = 14
"""Enough to find dots, so a finer image is binned."""
_SAMPLE_SIDE = 16
"""In pitches: the square from which the look of a dot is first learnt."""

_ON_SITE = 0.27
"""The contrast that makes a dot where the lattice expects one."""
_MOST_NOISE_FOR_VACANCIES = 0.19
"""As a contrast. Beyond this, one in a few hundred dots falls below `_ON_SITE`."""
_BAND = 0.27
"""The width of a bin in the histogram of contrasts."""
_VALLEY_DEPTH = 1 / 3
"""Of the dots' own peak. Half-closed holes reach 0.1, and a lognormal brightness over 0.5."""
_TRACE, _TRACE_DEVIATIONS = 0.1, 3
"""A vacancy holds a trace of a dot if it has this contrast, and this many times the noise's."""
_NEAR_SITE = 0.35
"""In pitches: a peak this near to a site is the site's."""
_ONE_SITE = 0.8
"""Dots that are closer than this share of the cell's side share a cell, as in a honeycomb."""
_HIDDEN = 0.25
"""The masked share of a site at which it is neither full nor empty."""

_DOUBTFUL_SHARE = 0.06
"""Of the dots. More doubtful candidates than this earn a caveat."""
_FAINT_PER_VACANCY, _FEWEST_FAINT = 0.25, 5
"""So many faint dots would change the count of vacancies, if they were taken for missing."""


@dataclass(frozen=True, eq=False)
class Vacancies:
    sites: NDArray
    occupied: NDArray
    """The dots that lie where a vacancy could have been seen."""
    traces: int
    """How many of the vacancies could as well be called very faint dots."""


@dataclass(frozen=True, eq=False)
class Dots:
    centres: NDArray
    contrasts: NDArray
    """1 is that of the dots nearby. Those of dark dots are negative."""
    sizes: Sizes | Missing
    vacancies: Vacancies | Missing
    field: Field
    pitch: float
    """The usual distance between neighbours."""
    caveats: tuple[str, ...]

    @property
    def empty_sites(self) -> NDArray:
        return np.empty((0, 2)) if isinstance(self.vacancies, Missing) else self.vacancies.sites


def find_dots(values: NDArray, structure: FrameStructure) -> Dots | Missing:
    """Learn what a dot looks like, find all that look so, and see which sites stay empty.

    `values` is one frame, NaN where masked.
    """
    lattice, grid, cell = _lattice_of(structure), structure.grid, structure.cell
    if lattice is STRIPE:
        return _STRIPES
    expected_pitch = grid.wavelength * (lattice or HEXAGONAL).step
    masked = Raster.of(np.isnan(values), grid.spacing)
    field = Field.of(grid, masked.values, structure.phases)
    image = Raster.of(fill_masked(values, grid.pixels_per_wavelength), grid.spacing)
    in_lattice = structure.pattern in (SQUARE.name, HEXAGONAL.name) and not structure.misfit
    candidates = _candidates(image, field, expected_pitch, in_lattice)
    if isinstance(candidates, Missing):
        return candidates
    profile, found = candidates

    centres = found.points[found.are_dots]
    # The second nearest is a neighbour in any film, and is not the closest by mere chance.
    pitch = float(np.median(KDTree(centres).query(centres, [3])[0]))
    vacancies: Vacancies | Missing = _NO_LATTICE
    margin = max(profile.radius, UNSEEN * pitch)
    if lattice and (sites := open_sites(centres, pitch, margin, lattice.fold, cell, field)):
        gaps, occupied = sites
        hidden = masked.disc_means(gaps, profile.radius) > _HIDDEN
        field = field.without(gaps[hidden])
        late, empty = _second_look(gaps[~hidden], found, pitch)
        centres = np.concatenate([centres, late])
        vacancies = _vacancies(empty, np.concatenate([occupied, late]), found)
        if len(empty) and pitch < _ONE_SITE * (cell.a if cell else expected_pitch):
            vacancies = _SEVERAL_SITES

    centres = centres[np.lexsort(centres.T[::-1])]
    contrasts = found.contrast(centres)
    centres, sizes = measure_sizes(image, masked, field, centres, profile, pitch, found.noise)
    doubtful = np.sum(field.clearance(found.points[found.doubtful]) > profile.radius) / len(centres)
    caveats = _caveats(doubtful, contrasts[field.clearance(centres) > profile.radius], vacancies)
    if isinstance(sizes, Sizes):
        caveats += sizes.caveats
    return Dots(centres, profile.sign * contrasts, sizes, vacancies, field, pitch, caveats)


def _lattice_of(structure: FrameStructure) -> Lattice | None:
    """That of the dots; None if they are disordered. Squares among stripes are stripes crossing."""
    if structure.pattern == STRIPE.name:
        phases = structure.phases[structure.phases > NONE]
        if np.sum(phases == HEXAGONAL.code) >= _DOT_SHARE * len(phases) > 0:
            return HEXAGONAL
    return LATTICES.get(structure.pattern)


def _candidates(
    image: Raster, field: Field, pitch: float, in_lattice: bool
) -> tuple[Profile, Candidates] | Missing:
    image, side = image.binned(pitch / _PIXELS_PER_PITCH), _SAMPLE_SIDE * pitch
    sample = image.cropped(field.densest_place(side), side)
    seeds = clearest_dots(sample, pitch)
    seeds = seeds[field.clearance(seeds) > pitch / 2]
    profile = mean_profile(image, seeds, pitch) if len(seeds) else None
    if profile is None:
        return TOO_FEW
    # Heavy noise drowns a gradient first, and then the matched filter serves touching dots too.
    detectors = [touching_dots, dots_apart] if profile.radius >= TOUCHING * pitch else [dots_apart]
    for detector in detectors:
        found = detector(image, profile, field, pitch, in_lattice)
        if isinstance(found, Candidates):
            return (profile, found) if found.are_dots.sum() >= FEWEST_DOTS else TOO_FEW
        why = found
    return why


def _second_look(sites: NDArray, found: Candidates, pitch: float) -> tuple[NDArray, NDArray]:
    """The dots on sites that seemed empty, and the sites that are. A site needs less evidence."""
    distances, nearest = KDTree(found.points).query(sites)
    places = np.where(distances[:, None] < _NEAR_SITE * pitch, found.points[nearest], sites)
    full = (found.contrast(sites) >= _ON_SITE) | (found.contrast(places) >= STRONG)
    return places[full], sites[~full]


def _vacancies(empty: NDArray, occupied: NDArray, found: Candidates) -> Vacancies | Missing:
    contrasts = found.contrast(occupied)
    lost_in_noise = found.noise > _MOST_NOISE_FOR_VACANCIES and (contrasts < STRONG).any()
    gaps = found.contrast(empty)
    if len(empty) and (lost_in_noise or not _stand_apart(gaps, contrasts)):
        return _TOO_FAINT
    traces = gaps > max(_TRACE, _TRACE_DEVIATIONS * found.noise)
    return Vacancies(empty, occupied, int(traces.sum()))


def _stand_apart(gaps: NDArray, dots: NDArray) -> bool:
    """Whether the histogram of the sites' contrasts has a valley between the gaps and the dots.

    Without one, the gaps are only the faintest dots. The valley is the band just above the usual
    gap. It must hold no more dots than there are gaps, and far fewer than the dots' own peak.
    """
    valley = np.sum(dots < np.median(gaps) + _BAND)
    return bool(valley <= min(len(gaps), _VALLEY_DEPTH * _count_near(dots, 1)))


def _count_near(contrasts: NDArray, middle: float) -> int:
    return int(np.sum(abs(contrasts - middle) < _BAND / 2))


def _caveats(
    doubtful: float, contrasts: NDArray, vacancies: Vacancies | Missing
) -> tuple[str, ...]:
    caveats = []
    # Where the histogram has not begun to fall at the least contrast of a sure dot, it is cut off.
    if _count_near(contrasts, STRONG) > _count_near(contrasts, 1):
        caveats.append(
            "The dots differ so much in brightness that the faintest are missed. Their count, "
            "density and bond order read low, and their distance high. Check them on the image."
        )
    elif doubtful > _DOUBTFUL_SHARE:
        caveats.append(
            f"About {doubtful:.0%} of the dots barely stand out, so their count, neighbours and "
            "bond order may be off. Check the dots on the image, or scan more slowly."
        )
    faint = np.sum(contrasts < STRONG)
    empty = 0 if isinstance(vacancies, Missing) else len(vacancies.sites)
    if empty and faint >= max(_FEWEST_FAINT, _FAINT_PER_VACANCY * empty):
        caveats.append(
            f"No clear line divides the vacancies from {faint} faint dots, which have under "
            f"{STRONG:.0%} of the usual contrast and count as present. Check both on the image; "
            "the dots' contrast column lets you draw the line elsewhere."
        )
    return tuple(caveats)
