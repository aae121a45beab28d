"""From a frame to its dots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from ...preprocessing.rim import fill_masked
from ...structure.frame import FrameStructure
from ...structure.lattices import HEXAGONAL, LATTICES, NONE, STRIPE
from ...utils.measured import Missing
from .centres import match_profile
from .field import Field
from .outlines import Outlines, fit_outlines, learn_dot
from .points import evenly
from .profile import mean_profile, round_places
from .raster import Raster
from .vacancies import empty_sites

NO_DOTS = Missing("The pattern is not made of separate, round dots.", applies=False)
NO_LATTICE = Missing("A disordered film has no sites to be vacant.", applies=False)
TOO_FEW = Missing("There are too few dots to measure. Use a wider field of view.")

_FEWEST_DOTS = 7
_SAMPLE_SIDE = 16
_DOT = 0.45
_DOT_ON_SITE = 0.3


@dataclass(frozen=True, eq=False)
class Sizes:
    diameters: NDArray
    ellipticities: NDArray
    noise: NDArray
    edge_error: float


@dataclass(frozen=True, eq=False)
class Vacancies:
    sites: NDArray
    occupied: NDArray
    unknown: Missing | None = None


@dataclass(frozen=True, eq=False)
class Dots:
    centres: NDArray
    contrasts: NDArray
    sizes: Sizes | Missing
    vacancies: Vacancies
    field: Field
    pitch: float
    caveats: tuple[str, ...]


def find_dots(values: NDArray, structure: FrameStructure) -> Dots | Missing:
    if structure.pattern == STRIPE.name:
        return NO_DOTS
    grid = structure.grid
    lattice = LATTICES.get(structure.pattern)
    pitch = grid.wavelength * (lattice or HEXAGONAL).step
    specimen = ndimage.binary_closing(np.pad(grid.sampled(~np.isnan(values)), 2, "edge"))[
        2:-2, 2:-2
    ]
    field = Field(grid, specimen & (structure.phases != STRIPE.code))
    filled = fill_masked(values, grid.pixels_per_wavelength)
    full = Raster(filled, np.array(grid.spacing), np.zeros(2))
    coarse = full.binned(pitch / 14)
    place = field.densest_place((structure.phases > NONE).astype(np.float32), _SAMPLE_SIDE * pitch)
    seeds = round_places(coarse.cropped(place, _SAMPLE_SIDE * pitch), pitch)
    seeds = seeds[field.clearance(seeds) > pitch / 2]
    if len(seeds) < 2:
        return TOO_FEW
    profile = mean_profile(coarse, seeds, pitch)
    matches = match_profile(coarse, profile, pitch)
    peaks = matches.peaks[field.clearance(matches.peaks) > 0]
    strength = matches.strength(peaks)
    centres = peaks[strength >= _DOT]
    if len(centres) < _FEWEST_DOTS:
        return TOO_FEW
    fine = full.binned(profile.radius / 10)
    whole = centres[field.clearance(centres) > 1.2 * profile.radius]
    if len(whole) < 2:
        return TOO_FEW
    dot = learn_dot(fine, whole[evenly(len(whole), 200)], centres, profile, pitch)
    radius = dot.radius
    pitch = float(np.median(KDTree(centres).query(centres, [3])[0]))

    vacancies = np.empty((0, 2))
    film = field.film(centres, pitch)

    def allowed(points: NDArray) -> NDArray:
        return film[field.cells_of(points)] & (field.clearance(points) > radius)

    if lattice:
        sites = empty_sites(centres, pitch, lattice.fold, allowed)
        faint = matches.strength(sites) >= _DOT_ON_SITE
        vacancies = sites[~faint]
        centres = np.concatenate([centres, sites[faint]])
    fit = fit_outlines(fine, Outlines.alike(centres, dot.axes), dot.profile)
    out = fit.outlines
    whole = field.clearance(centres) > radius
    diameters = np.where(whole, out.diameters, np.nan)
    return Dots(
        np.where(whole[:, None], out.centres, centres),
        matches.strength(centres) * profile.sign,
        Sizes(
            diameters,
            np.where(whole, out.ellipticities, np.nan),
            fit.size_noise * diameters,
            dot.edge_error,
        ),
        Vacancies(vacancies, centres[allowed(centres)], None if lattice else NO_LATTICE),
        field,
        pitch,
        (),
    )
