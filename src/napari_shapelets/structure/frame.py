"""The structure of one frame, on its grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..preprocessing.rim import RIM_WIDTH, fill_masked, interior
from ..utils.arrays import Spacing
from ..utils.grid import Grid
from ..utils.tasks import Progress, progress_between
from .defects import find_defects
from .grains import DEFAULT_MISORIENTATION, find_grains
from .lattices import DISORDERED, LATTICES, NONE, Lattice
from .order import OrderFields, measure_order
from .phases import map_phases, prevailing_pattern
from .tables import defect_table, join_tables, no_defects

# In wavelengths. A patch is found bare only where the last of the pattern has left the window.
_BARE_MARGIN = RIM_WIDTH + 0.5
# In wavelengths: half the width of what remains of a mark or a label inside that margin.
_SLIVER = 0.6


@dataclass(frozen=True, eq=False)
class FrameStructure:
    grid: Grid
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
    grid, mask = Grid(values.shape, wavelength, spacing), ~np.isnan(values)
    fields = measure_order(fill_masked(values, grid.pixels_per_wavelength), mask, grid)
    report(0.4)
    phases = map_phases(fields, imposed)
    inside_pixels = interior(mask, wavelength, spacing)
    inside = grid.sampled(inside_pixels)
    lattices = _present(phases, inside)
    analysed = inside & _clear_of_other_phases(phases, lattices, grid)
    analysed_pixels = inside_pixels & grid.repeated(analysed)
    report(0.55)

    grains = np.zeros(grid.shape, np.int32)
    tables = [no_defects()]
    for lattice in lattices:
        own = phases == lattice.code
        found = find_grains(fields, lattice, own, misorientation)
        grains += np.where(found, found + grains.max(), 0)
        report(0.75)
        counted = analysed_pixels & grid.repeated(own)
        tables.append(defect_table(find_defects(fields, lattice, own), lattice, grid, counted))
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
    )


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
