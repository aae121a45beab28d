"""The structure of one frame, on its grid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.rim import RIM_WIDTH, fill_masked, interior
from ..utils.arrays import Spacing
from ..utils.grid import Grid
from ..utils.tasks import Progress, progress_between
from .defects import find_defects
from .grains import DEFAULT_MISORIENTATION, find_grains
from .lattices import DISORDERED, HEXAGONAL, LATTICES, NONE, SQUARE, Lattice
from .order import Filters, OrderFields, measure_order
from .phases import lattice_clarity, map_phases, prevailing_pattern
from .strain import UnitCell, local_deformation, local_period, mean_cell, sound_lattice
from .tables import defect_table, join_tables, no_defects
from .tuning import propose_tuning
from .waves import steer_waves

# In wavelengths. A patch is found bare only where the last of the pattern has left the window.
_BARE_MARGIN = RIM_WIDTH + 0.5
# In wavelengths: half the width of what remains of a mark or a label inside that margin.
_SLIVER = 0.6
# A mean order. Two sets of stripes that only meet, and do not cross, stay below it.
_LEAST_CLARITY = 0.4


@dataclass(frozen=True, eq=False)
class FrameStructure:
    grid: Grid
    """Its wavelength is the frame's, or in a distorted lattice the mean over its waves."""
    pattern: str
    lattices: tuple[Lattice, ...]
    """Those present, the commonest first."""
    phases: NDArray[np.uint8]
    phasor: NDArray[np.complex64]
    """The q of each cell's own lattice; zero where there is no pattern."""
    grains: NDArray[np.int32]
    inside: NDArray[np.bool_]
    """The cells that are clear of the rim."""
    analysed: NDArray[np.bool_]
    """The cells of a lattice that are clear of the rim, of bare patches and of other phases."""
    analysed_pixels: NDArray[np.bool_]
    defects: pd.DataFrame
    local_period: NDArray[np.float32]
    """In the unit of the spacing; NaN but in sound lattice."""
    cell: UnitCell | None
    """That of the commonest lattice; None for stripes."""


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
    phases = map_phases(fields, imposed)
    inside_pixels = interior(mask, wavelength, spacing)
    inside = grid.sampled(inside_pixels)
    lattices = _present(phases, inside)
    analysed = inside & _clear_of_other_phases(phases, lattices, grid)
    analysed_pixels = inside_pixels & grid.repeated(analysed)
    report(0.55)

    grains = np.zeros(grid.shape, np.int32)
    periods = np.full(grid.shape, np.nan, np.float32)
    tables, cell = [no_defects()], None
    for lattice in lattices:
        own = phases == lattice.code
        found = find_grains(fields, lattice, own, misorientation)
        grains += np.where(found, found + grains.max(), 0)
        report(0.75)
        counted = analysed_pixels & grid.repeated(own)
        waves = steer_waves(fields, lattice)
        defects = find_defects(fields, waves, own)
        tables.append(defect_table(defects, lattice, grid, counted))
        sound = sound_lattice(abs(fields.phasor(lattice)), own & analysed, defects, grid)
        deformation = local_deformation(waves)
        np.copyto(periods, local_period(waves, deformation, sound, grid), where=sound)
        if lattice is lattices[0]:
            cell = mean_cell(waves, deformation, found * sound, grid)
    return FrameStructure(
        grid=grid,
        pattern=prevailing_pattern(phases[inside] if inside.any() else phases),
        lattices=lattices,
        phases=phases,
        phasor=_own_phasor(fields, phases, lattices),
        grains=grains,
        inside=inside,
        analysed=analysed,
        analysed_pixels=analysed_pixels,
        defects=join_tables(tables),
        local_period=periods,
        cell=cell,
    )


def _best_fields(values: NDArray, mask: NDArray[np.bool_], grid: Grid) -> OrderFields:
    """Those of the plain filters, unless tuned ones show a clearer lattice."""
    frame = fill_masked(values, grid.pixels_per_wavelength)
    plain = measure_order(frame, mask, grid, Filters())
    tuning = propose_tuning(frame, grid)
    if tuning is None:
        return plain
    grid = replace(grid, wavelength=grid.wavelength / tuning.frequency)
    tuned = measure_order(frame, mask, grid, tuning.filters)
    rivals = [lattice_clarity(plain, lattice) for lattice in (SQUARE, HEXAGONAL)]
    return tuned if lattice_clarity(tuned, tuning.lattice) > max(_LEAST_CLARITY, *rivals) else plain


def _present(phases: NDArray[np.uint8], inside: NDArray[np.bool_]) -> tuple[Lattice, ...]:
    found = [lattice for lattice in LATTICES.values() if (phases == lattice.code).any()]
    return tuple(sorted(found, key=lambda lattice: -np.sum(phases[inside] == lattice.code)))


def _clear_of_other_phases(
    phases: NDArray[np.uint8], lattices: tuple[Lattice, ...], grid: Grid
) -> NDArray[np.bool_]:
    """Every row of a lattice ends where the lattice does, and none of those ends is a defect."""
    # Going too far in and back out again drops the slivers left of marks and labels.
    deep = grid.distance_to(phases == NONE) > _BARE_MARGIN + _SLIVER
    clear = (phases > DISORDERED) & (deep if deep.all() else grid.distance_to(deep) <= _SLIVER)
    for code in DISORDERED, *(lattice.code for lattice in lattices):
        own = phases == code
        if (clear & ~own).any():
            clear &= own | (grid.distance_to(own) > RIM_WIDTH)
    return clear


def _own_phasor(
    fields: OrderFields, phases: NDArray[np.uint8], lattices: tuple[Lattice, ...]
) -> NDArray[np.complex64]:
    """Disordered cells are measured against the commonest lattice, or else the nearest to order."""
    if lattices:
        phasor = fields.phasor(lattices[0]).copy()
    else:
        phasor = fields.phasors[(abs(fields.phasors) * (phases == DISORDERED)).sum((1, 2)).argmax()]
    for lattice in lattices[1:]:
        np.copyto(phasor, fields.phasor(lattice), where=phases == lattice.code)
    return phasor * (phases != NONE)
