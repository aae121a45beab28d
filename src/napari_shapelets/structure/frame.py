"""The structure of one frame, on its grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.rim import RIM_WIDTH, interior
from ..utils.arrays import Spacing
from ..utils.grid import Grid
from ..utils.tasks import Progress, progress_between
from .coordination import miscoordinated_sites
from .correlation import sharp_directions
from .defects import find_defects
from .grains import DEFAULT_MISORIENTATION, bends_smoothly, find_grains
from .lattices import DISORDERED, HEXAGONAL, LATTICES, NONE, STRIPE, Lattice
from .order import OrderFields
from .phases import lattices_present, map_phases, nearest_lattice, other_look, prevailing_pattern
from .strain import UnitCell, local_deformation, local_period, mean_cell, sound_lattice
from .tables import defect_table, join_tables, no_defects
from .tuning import fitted_order
from .waves import Waves, steer_waves

# In wavelengths. A phase is seen to end only where the last of it has left the window.
_MARGIN = RIM_WIDTH + 0.5
# In wavelengths: half the width of what remains of a mark or a label inside that margin.
_SLIVER = 0.6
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
    fields = fitted_order(values, Grid(values.shape, wavelength, spacing))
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
    misfit = other_look(fields, unaided, judged, imposed) if imposed else None
    report(0.55)

    phasor = np.zeros(grid.shape, np.complex64)
    grains = np.zeros(grid.shape, np.int32)
    periods = np.full(grid.shape, np.nan, np.float32)
    tables, cell = [no_defects()], None
    for lattice in lattices_present(searched, inside):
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
        lattices=lattices_present(phases, inside),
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


def _clear_of_other_phases(phases: NDArray[np.uint8], grid: Grid) -> NDArray[np.bool_]:
    """Every row of a lattice ends where the lattice does, and none of those ends is a defect."""
    # Going too far in and back out again drops the slivers left of marks and labels.
    deep = grid.distance_to(phases == NONE) > _MARGIN + _SLIVER
    clear = (phases > DISORDERED) & (deep if deep.all() else grid.distance_to(deep) <= _SLIVER)
    for lattice in LATTICES.values():
        own = phases == lattice.code
        if own.any() and (clear & ~own).any():
            clear &= own | (grid.distance_to(own) > _MARGIN)
    return clear
