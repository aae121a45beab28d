"""The tables of defects, grains and correlations. Lengths are in the unit of the spacing."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from ..utils.errors import InputError
from ..utils.grid import Grid
from .lattices import DISORDERED, LATTICES, MASKED, PATTERNS, Lattice

_DEFECT_COLUMNS = {
    "row": float,
    "column": float,
    "kind": str,
    "charge": float,
    "burgers_row": float,
    "burgers_column": float,
}
_GRAIN_COLUMNS = {
    "label": int,
    "pattern": str,
    "area": float,
    "equivalent_diameter": float,
    "orientation": float,
    "touches_edge": bool,
}
_CORRELATION_COLUMNS = {"distance": float, "measured": float, "fit": float}


def _empty(columns: Mapping[str, type]) -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in columns.items()})


def no_defects() -> pd.DataFrame:
    return _empty(_DEFECT_COLUMNS)


def no_grains() -> pd.DataFrame:
    return _empty(_GRAIN_COLUMNS)


def no_correlation() -> pd.DataFrame:
    return _empty(_CORRELATION_COLUMNS)


def join_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def by_frame(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The tables of a stack's frames in one, with a `frame` column."""
    return join_tables([table.assign(frame=index) for index, table in enumerate(tables)])


def lie_on(region: NDArray[np.bool_], points: NDArray) -> NDArray[np.bool_]:
    """Which (row, column) points fall on a true pixel."""
    return ndimage.map_coordinates(region, points.T, order=0, mode="grid-constant")


def defect_table(
    defects: NDArray, lattice: Lattice, grid: Grid, counted: NDArray[np.bool_]
) -> pd.DataFrame:
    """The defects that lie on `counted` pixels."""
    defects = defects[lie_on(counted, grid.to_pixels(defects["cell"]))]
    rows, columns = grid.to_pixels(defects["cell"]).T
    turned = defects["turn"] != 0
    burgers = np.where(turned, complex(np.nan, np.nan), defects["burgers"] * grid.wavelength)
    return pd.DataFrame(
        {
            "row": rows,
            "column": columns,
            "kind": np.where(turned, "disclination", "dislocation"),
            "charge": defects["turn"] / lattice.fold,
            "burgers_row": -burgers.imag,
            "burgers_column": burgers.real,
        }
    )


def edited_defects(table: pd.DataFrame, frames: int | None) -> pd.DataFrame:
    """A user's table of defects, with every column. `frames` is None for a single image."""
    place = ["row", "column"] if frames is None else ["row", "column", "frame"]
    table = pd.DataFrame(table)
    numbers = table.reindex(columns=place).apply(pd.to_numeric, errors="coerce")
    if not np.isfinite(numbers.to_numpy(float)).all():
        raise InputError(f"Every defect needs a number in the columns {', '.join(place)}.")
    if frames is not None and not table["frame"].isin(range(frames)).all():
        raise InputError(f"A defect's frame must be a whole number from 0 to {frames - 1}.")
    columns = _DEFECT_COLUMNS if frames is None else {**_DEFECT_COLUMNS, "frame": int}
    if "edited" in table:  # Which points are the user's own.
        columns = {**columns, "edited": bool}
        place = [*place, "edited"]
    table = table.reindex(columns=list(columns)).reset_index(drop=True)
    found = table["kind"].isin(["dislocation", "disclination"])
    measured = {name: table[name].where(found) for name in columns if name not in place}
    measured["kind"] = table["kind"].astype(object).where(found, "added")
    return table.assign(**measured).astype(columns)


def grain_table(grains: NDArray, phases: NDArray, phasor: NDArray, areas: NDArray) -> pd.DataFrame:
    """A row for each label on the grid; `areas` are theirs, from label 1 up."""
    flat, count = grains.ravel(), len(areas) + 1
    # Near a boundary, where order is low, the next grain pulls on the orientation.
    weighted = (phasor * abs(phasor) ** 4).ravel()
    sums = np.bincount(flat, weighted.real) + 1j * np.bincount(flat, weighted.imag)
    codes = np.full(count, DISORDERED)
    codes[flat] = phases.ravel()
    orientations = np.zeros(count)
    for lattice in LATTICES.values():
        orientations[codes == lattice.code] = lattice.orientation(sums[codes == lattice.code])
    edge = ndimage.binary_dilation(phases == MASKED, border_value=True)
    return pd.DataFrame(
        {
            "label": np.arange(1, count),
            "pattern": np.array(PATTERNS)[codes[1:]],
            "area": areas,
            "equivalent_diameter": np.sqrt(4 / np.pi * areas),
            "orientation": orientations[1:],
            "touches_edge": np.bincount(grains[edge], minlength=count)[1:] > 0,
        }
    )
