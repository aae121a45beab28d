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
from .candidates import FEWEST_DOTS, STRONG, TOO_FEW, Candidates, count_near
from .field import UNSEEN, Field
from .profile import Profile, mean_profile
from .raster import Raster
from .rings import clearest_dots
from .sites import lattice_sites
from .sizes import Sizes, measure_sizes
from .touching import TOUCHING, touching_dots
from .vacancies import TOO_FAINT, Vacancies, second_look, vacancies_at

_STRIPES = Missing("The pattern is made of lines.", applies=False)
_NO_LATTICE = Missing("A disordered film has no sites to be vacant.", applies=False)
_SEVERAL_SITES = Missing("The cell holds more than one dot, so a gap need not be a vacancy.")

_DOT_SHARE = 0.25
"""Of the pattern's area. A smaller lattice of dots among stripes is a flaw in the stripes."""
_PIXELS_PER_PITCH = 14
"""Enough to find dots, so a finer image is binned."""
_SAMPLE_SIDE = 16
"""In pitches: the square from which the look of a dot is first learnt."""

_ONE_SITE = 0.8
"""Dots that are closer than this share of the cell's side share a cell, as in a honeycomb."""
_HIDDEN = 0.25
"""The masked share of a site at which it is neither full nor empty."""

_DOUBTFUL_SHARE = 0.06
"""Of the dots. More doubtful candidates than this earn a caveat."""
_MISSED_SHARE = 0.01
"""Of the dots. Each that is missed miscoordinates about three, so more than this earn a caveat."""
_BAY_SHARE = 0.2
"""Of the dots. More gaps than this are no mere cracks in a film, but the way that it is made."""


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
    missed = bays = 0
    if lattice and (sites := lattice_sites(centres, pitch, margin, lattice.fold, cell, field)):
        hidden = masked.disc_means(sites.gaps, profile.radius) > _HIDDEN
        field, bays = field.without(sites.gaps[hidden]), sites.bays
        late, empty = second_look(sites.gaps[~hidden], found, pitch)
        centres = np.concatenate([centres, late])
        vacancies = vacancies_at(empty, np.concatenate([sites.occupied, late]), found)
        if len(empty) and pitch < _ONE_SITE * (cell.a if cell else expected_pitch):
            vacancies = _SEVERAL_SITES
        missed = len(empty) if vacancies is TOO_FAINT else 0

    centres = centres[np.lexsort(centres.T[::-1])]
    contrasts = found.contrast(centres)
    centres, sizes = measure_sizes(image, masked, field, centres, profile, pitch, found.noise)
    doubtful = int(np.sum(field.clearance(found.points[found.doubtful]) > profile.radius))
    caveats = _caveats(contrasts[field.clearance(centres) > profile.radius], doubtful, missed, bays)
    for part in vacancies, sizes:
        caveats += () if isinstance(part, Missing) else part.caveats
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
    """The mean dot, learnt where the pattern is densest, and the places that look like it."""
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


def _caveats(contrasts: NDArray, doubtful: int, missed: int, bays: int) -> tuple[str, ...]:
    """From the whole dots' contrasts, and the counts of places that may hold a dot or a vacancy."""
    # Where the histogram has not begun to fall at the least contrast of a sure dot, it is cut off.
    cut_off, count = count_near(contrasts, STRONG) > count_near(contrasts, 1), len(contrasts)
    if cut_off or missed > _MISSED_SHARE * count:
        return (
            "The dots differ so much in brightness or size that the faintest are missed. Their "
            "count, density and bond order read low, and their distance high. Check them on the "
            "image.",
        )
    if doubtful > _DOUBTFUL_SHARE * count > 0:
        return (
            f"About {doubtful / count:.0%} of the dots barely stand out, so their count, "
            "neighbours and bond order may be off. Check the dots on the image, or scan more "
            "slowly.",
        )
    if bays > _BAY_SHARE * count:
        return (
            f"So many dots are missing that {bays} gaps join up with bare ground, and are not "
            "counted as vacancies. Quote the density of dots instead.",
        )
    return ()
