"""The structure of one frame, on its grid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.rim import RIM_WIDTH, fill_masked, interior
from ..utils.arrays import Spacing
from ..utils.grid import Grid
from ..utils.tasks import Progress, progress_between
from .bare import CLEAR_ORDER
from .coordination import miscoordinated_sites
from .correlation import sharp_directions
from .defects import find_defects
from .grains import DEFAULT_MISORIENTATION, bends_smoothly, find_grains
from .lattices import DISORDERED, HEXAGONAL, LATTICES, NONE, SQUARE, STRIPE, Lattice
from .order import PROFILE_ORDER, Filters, OrderFields, measure_order
from .phases import lattice_clarity, map_phases, nearest_lattice, prevailing_pattern
from .strain import UnitCell, local_deformation, local_period, mean_cell, sound_lattice
from .tables import defect_table, join_tables, no_defects
from .tuning import propose_tuning
from .waves import Waves, steer_waves

MUCH_OF_THE_FILM = 0.2
"""The share of the pattern from which a second lattice changes what the measurements mean."""

# A ratio of mean orders. Random waves have all three within a tenth of each other.
_CLEARLY_NEARER = 1.3
# In wavelengths. A patch is found bare only where the last of the pattern has left the window.
_BARE_MARGIN = RIM_WIDTH + 0.5
# In wavelengths: half the width of what remains of a mark or a label inside that margin.
_SLIVER = 0.6
# A mean order. Two sets of stripes that only meet, and do not cross, stay below it.
_LEAST_CLARITY = 0.4
# A difference of mean orders. A long cell's crystal can look as ordered through the plain filters,
# which mix two of its rings, so a tie goes to the fitted ones.
_TIE = 0.05
# An axis ratio of 1.5. In a longer cell the dots' own shape adds maxima between the sites.
_MOST_STRETCH = 0.2


@dataclass(frozen=True, eq=False)
class FrameStructure:
    grid: Grid
    """Its wavelength is the frame's, or in a distorted lattice the mean over its waves."""
    pattern: str
    lattices: tuple[Lattice, ...]
    """Those present, the commonest first."""
    symmetry: Lattice
    """That of `pattern`, or the nearest to a disordered one. All disorder is measured by it."""
    phases: NDArray[np.uint8]
    misfit: Lattice | None
    """What the film looks like, if not like the lattice imposed on it."""
    phasor: NDArray[np.complex64]
    """The q of each cell's own lattice; zero where there is no pattern."""
    directions: NDArray[np.complex64]
    """exp(i·fold·orientation) in finer detail, wherever `symmetry` is measured; elsewhere zero."""
    grains: NDArray[np.int32]
    curved: bool
    """Whether the stripes bend smoothly, so that their `grains` are not real."""
    inside: NDArray[np.bool_]
    """The cells that are clear of the rim."""
    analysed: NDArray[np.bool_]
    """The patterned cells that are clear of the rim, of bare patches and of other lattices."""
    analysed_pixels: NDArray[np.bool_]
    defects: pd.DataFrame
    local_period: NDArray[np.float32]
    """In the unit of the spacing; NaN but in sound lattice."""
    cell: UnitCell | None
    """That of the commonest lattice; None for stripes."""
    noise_share: float
    """That of white noise in the pattern's power near the wavelength."""


def map_structure(
    values: NDArray,
    wavelength: float,
    spacing: Spacing,
    imposed: Lattice | None = None,
    misorientation: float = DEFAULT_MISORIENTATION,
    progress: Progress | None = None,
) -> FrameStructure:
    """Measure the order, name the pattern at each place, and find its grains and defects.

    Parameters
    ----------
    values : array
        One frame, NaN where masked.
    wavelength, spacing
        The period, and the (row, column) size of a pixel, in one unit.
    imposed : Lattice, optional
        Taken to be the pattern of all that is not bare.
    misorientation : float
        In degrees: neighbours that differ by less are one grain.
    """
    report = progress_between(progress, 0, 1)
    mask = ~np.isnan(values)
    fields = _best_fields(values, mask, Grid(values.shape, wavelength, spacing))
    grid = fields.grid
    report(0.4)
    inside_pixels = interior(mask, wavelength, spacing)
    inside = grid.sampled(inside_pixels)
    judged = inside if inside.any() else fields.covered
    unaided = map_phases(fields)
    phases = np.where(unaided > NONE, np.uint8(imposed.code), unaided) if imposed else unaided
    pattern = prevailing_pattern(phases[judged])
    symmetry = LATTICES.get(pattern) or nearest_lattice(fields, judged & (phases == DISORDERED))
    searched = np.where(phases == DISORDERED, np.uint8(symmetry.code), phases)
    analysed = inside & _clear_of_other_phases(searched, grid)
    analysed_pixels = inside_pixels & grid.repeated(analysed)
    misfit = _misfit(fields, unaided, judged, imposed) if imposed else None
    report(0.55)

    phasor = np.zeros(grid.shape, np.complex64)
    grains = np.zeros(grid.shape, np.int32)
    periods = np.full(grid.shape, np.nan, np.float32)
    tables, cell = [no_defects()], None
    for lattice in _present(searched, inside):
        ground, ordered = searched == lattice.code, phases == lattice.code
        np.copyto(phasor, fields.phasor(lattice), where=ground)
        waves = steer_waves(fields, lattice)
        defects = _defects(fields, waves, ground)
        tables.append(defect_table(defects, lattice, grid, analysed_pixels & grid.repeated(ground)))
        report(0.75)
        if not ordered.any():
            continue
        found = find_grains(fields, lattice, ordered, misorientation)
        grains += np.where(found, found + grains.max(), 0)
        sound = sound_lattice(abs(phasor), ordered & analysed, defects, grid)
        deformation = local_deformation(waves)
        np.copyto(periods, local_period(waves, deformation, sound, grid), where=sound)
        if lattice.name == pattern and not misfit:
            cell = mean_cell(fields, waves, deformation, found * sound)
    stripes = analysed & (phases == STRIPE.code)
    return FrameStructure(
        grid=grid,
        pattern=pattern,
        lattices=_present(phases, inside),
        symmetry=symmetry,
        phases=phases,
        misfit=misfit,
        phasor=phasor,
        directions=sharp_directions(fields, symmetry) * (searched == symmetry.code),
        grains=grains,
        curved=bends_smoothly(phasor, grains, stripes, grid),
        inside=inside,
        analysed=analysed,
        analysed_pixels=analysed_pixels,
        defects=join_tables(tables),
        local_period=periods,
        cell=cell,
        noise_share=fields.noise_share(judged & (phases > NONE)),
    )


def _defects(fields: OrderFields, waves: Waves, within: NDArray[np.bool_]) -> NDArray:
    """Counting neighbours resolves the most, but only a near-regular hexagon has a sure count."""
    stretch = fields.stretch.flat[0]
    regular = abs(stretch) <= _MOST_STRETCH and (fields.stretch == stretch).all()
    if waves.lattice is HEXAGONAL and regular:
        return miscoordinated_sites(fields, waves, within)
    return find_defects(fields, waves, within)


def _misfit(
    fields: OrderFields, unaided: NDArray[np.uint8], judged: NDArray[np.bool_], imposed: Lattice
) -> Lattice | None:
    """Another lattice that much of the film has, or that its disorder is clearly nearer to."""
    patterned = judged & (unaided > NONE)
    for other in _present(unaided, patterned):
        if other is not imposed and np.mean(unaided[patterned] == other.code) > MUCH_OF_THE_FILM:
            return other
    if prevailing_pattern(unaided[patterned]) != "disordered":
        return None
    nearest = nearest_lattice(fields, patterned)
    best, own = (abs(fields.phasor(each)[patterned]).mean() for each in (nearest, imposed))
    return nearest if best > _CLEARLY_NEARER * own else None


def _best_fields(values: NDArray, mask: NDArray[np.bool_], grid: Grid) -> OrderFields:
    """Those of the plain filters, unless tuned ones show a clearer lattice."""
    frame = fill_masked(values, grid.pixels_per_wavelength)
    plain = measure_order(frame, mask, grid, Filters())
    tuning = propose_tuning(frame, grid)
    if tuning is None:
        return plain
    grid = replace(grid, wavelength=grid.wavelength / tuning.frequency)
    tuned = measure_order(frame, mask, grid, tuning.filters)
    rival = max(lattice_clarity(plain, lattice) for lattice in (SQUARE, HEXAGONAL))
    # Narrower filters, or the best of many, find more order even where there is none.
    if tuning.filters.profile_order > PROFILE_ORDER or len(tuning.filters.stretches) > 1:
        least = max(CLEAR_ORDER, rival)
    else:
        least = max(_LEAST_CLARITY, rival - _TIE if rival > CLEAR_ORDER + _TIE else rival)
    return tuned if lattice_clarity(tuned, tuning.lattice) > least else plain


def _present(phases: NDArray[np.uint8], inside: NDArray[np.bool_]) -> tuple[Lattice, ...]:
    found = [lattice for lattice in LATTICES.values() if (phases == lattice.code).any()]
    return tuple(sorted(found, key=lambda lattice: -np.sum(phases[inside] == lattice.code)))


def _clear_of_other_phases(phases: NDArray[np.uint8], grid: Grid) -> NDArray[np.bool_]:
    """Every row of a lattice ends where the lattice does, and none of those ends is a defect."""
    # Going too far in and back out again drops the slivers left of marks and labels.
    deep = grid.distance_to(phases == NONE) > _BARE_MARGIN + _SLIVER
    clear = (phases > DISORDERED) & (deep if deep.all() else grid.distance_to(deep) <= _SLIVER)
    for lattice in LATTICES.values():
        own = phases == lattice.code
        if own.any() and (clear & ~own).any():
            clear &= own | (grid.distance_to(own) > RIM_WIDTH)
    return clear
