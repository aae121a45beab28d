"""The measurements of a frame's order, orientation, grains and defects."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.correlation import orientational_correlation
from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, LATTICES, NONE, PATTERNS
from ..structure.tables import grain_table, lie_on, no_correlation, no_defects, no_grains
from ..utils.measured import Estimate, Missing
from .frames import Frame, FrameTables
from .metrics import NO_PATTERN, Measurements, Metric, Scale, length_metrics

NO_LATTICE = Missing("The pattern is disordered: it has no lattice to measure.")
NO_ROOM = Missing("Too little of the pattern is clear of the rim. Use a wider field of view.")

_ORDERED = 0.5
_ALIGNED = 0.3
_SHARES = ("bare", *PATTERNS[DISORDERED:])


def _share(name: str, label: str, what: str) -> dict[str, Metric]:
    meaning = f"The share of the specimen, less its rim, that {what}."
    return {f"{name}_fraction": Metric(label, "", meaning, "Pattern")}


_AREA = "The area of lattice clear of the rim, of bare patches and of other phases."
_DENSITY = "Defects divided by the analysed area"

METRICS = {
    "pattern": Metric(
        "Pattern", "", "The commonest lattice; disordered has a period but no lattice.", "Pattern"
    ),
    **length_metrics(
        "lattice_spacing",
        "Lattice spacing",
        "From the centre of a stripe or dot to the next: 2/√3 periods among hexagons.",
        "Pattern",
    ),
    **length_metrics("cell_a", "Cell side a", "The shortest lattice vector.", "Pattern"),
    **length_metrics(
        "cell_b", "Cell side b", "The next shortest, in another direction.", "Pattern"
    ),
    "cell_angle_deg": Metric("Cell angle", "°", "Between a and b, from 60° to 90°.", "Pattern"),
    **_share("ordered", "Ordered fraction", "is a lattice with a local order of 0.5 or more"),
    **_share("stripe", "Stripe fraction", "is striped"),
    **_share("square", "Square fraction", "is a square or rectangular lattice"),
    **_share("hexagonal", "Hexagonal fraction", "is a hexagonal lattice"),
    **_share("disordered", "Disordered fraction", "has a period but no lattice"),
    **_share("bare", "Bare fraction", "has no pattern"),
    "local_order": Metric(
        "Mean local order", "", "1 for a perfect lattice, about 0.25 for a random pattern.", "Order"
    ),
    "global_order": Metric(
        "Global order",
        "",
        "1 if the whole lattice points one way, 0 if no way is preferred.",
        "Order",
    ),
    "orientation_deg": Metric(
        "Mean orientation",
        "°",
        "Along the stripes or rows, counter-clockwise from horizontal.",
        "Order",
    ),
    **length_metrics(
        "correlation_length",
        "Correlation length",
        "The distance over which the orientational correlation falls to 1/e.",
        "Order",
    ),
    "analysed_area_px2": Metric("Analysed area", "px²", _AREA, "Defects"),
    "analysed_area_um2": Metric("Analysed area", "µm²", _AREA, "Defects"),
    "defect_count": Metric(
        "Defects", "", "Points in the analysed area, added ones included.", "Defects"
    ),
    "dislocation_count": Metric(
        "Dislocations", "", "Places where a stripe or a row ends.", "Defects"
    ),
    "disclination_count": Metric(
        "Disclinations", "", "Places round which the lattice turns.", "Defects"
    ),
    "defect_density_per_um2": Metric("Defect density", "/µm²", f"{_DENSITY}.", "Defects"),
    "defect_density_per_wavelength2": Metric(
        "Defect density",
        "/λ²",
        f"{_DENSITY} in square periods: for films of unlike period.",
        "Defects",
    ),
    "grain_count": Metric("Grains", "", "Regions of one orientation, cut ones included.", "Grains"),
    **length_metrics(
        "grain_diameter",
        "Grain diameter",
        "The diameter of a disc of the mean grain area; a grain cut by the edge counts half.",
        "Grains",
    ),
}


def blank() -> FrameTables:
    """For a frame with no pattern."""
    measurements: Measurements = dict.fromkeys(METRICS, NO_PATTERN)
    measurements |= {f"{name}_fraction": 0.0 for name in ("ordered", *_SHARES)}
    measurements |= {"pattern": "none", "bare_fraction": 1.0}
    tables = {"defects": no_defects(), "grains": no_grains(), "correlation": no_correlation()}
    return FrameTables(measurements, tables)


def measure(frame: Frame) -> FrameTables:
    structure, scale = frame.structure, frame.scale
    pixels = np.bincount(frame.maps["grains"].ravel(), minlength=structure.grains.max() + 1)[1:]
    areas = pixels * np.prod(scale.spacing)
    grains = grain_table(structure.grains, structure.phases, structure.phasor, areas)
    tables = {"defects": structure.defects, "grains": grains, "correlation": no_correlation()}
    measurements = pattern_measurements(structure, frame.wavelength, scale)
    if not structure.analysed.any():
        return FrameTables(measurements, tables)
    measurements |= area_measurements(structure.analysed_pixels, scale)
    measurements |= grain_measurements(grains, scale)
    if cell := structure.cell:
        measurements |= scale.length("cell_a", cell.a) | scale.length("cell_b", cell.b)
        measurements["cell_angle_deg"] = cell.angle

    # Orientations of different lattices cannot be compared, so these are the commonest one's.
    within = structure.analysed & (structure.phases == structure.lattices[0].code)
    if within.any():
        tables["correlation"], length = orientational_correlation(
            structure.phasor, within, structure.grid
        )
        measurements |= orientation_measurements(structure, within)
        measurements |= scale.length("correlation_length", length)
    return FrameTables(measurements, tables)


def pattern_measurements(
    structure: FrameStructure, wavelength: float, scale: Scale
) -> Measurements:
    """What holds for any pattern. The measurements that need a lattice are left missing."""
    lattice = LATTICES.get(structure.pattern)
    measurements: Measurements = dict.fromkeys(METRICS, NO_ROOM if lattice else NO_LATTICE)
    measurements["pattern"] = structure.pattern
    if lattice:
        measurements |= scale.length("lattice_spacing", wavelength * lattice.step)
    phases, order = structure.phases[structure.inside], abs(structure.phasor[structure.inside])
    if not (phases > NONE).any():
        return measurements | {f"{name}_fraction": NO_ROOM for name in ("ordered", *_SHARES)}
    for code, name in enumerate(_SHARES, NONE):
        measurements[f"{name}_fraction"] = float(np.mean(phases == code))
    measurements["ordered_fraction"] = float(np.mean((phases > DISORDERED) & (order >= _ORDERED)))
    measurements["local_order"] = float(order[phases > NONE].mean())
    return measurements


def orientation_measurements(structure: FrameStructure, within: NDArray[np.bool_]) -> Measurements:
    mean = np.sign(structure.phasor[within]).mean(dtype=complex)
    orientation = float(structure.lattices[0].orientation(mean))
    unaligned = Missing(f"No orientation prevails: the global order is under {_ALIGNED}.")
    return {
        "global_order": min(float(abs(mean)), 1.0),
        "orientation_deg": orientation if abs(mean) >= _ALIGNED else unaligned,
    }


def grain_measurements(grains: pd.DataFrame, scale: Scale) -> Measurements:
    area, cut = grains["area"].to_numpy(), grains["touches_edge"].to_numpy()
    diameter: float | Missing
    if cut.all() or area[cut].max(initial=0) > area.sum() / 2:
        diameter = Missing("The grains are too large for this field of view to measure.")
    else:
        diameter = math.sqrt(4 / math.pi * area.sum() / (len(area) - cut.sum() / 2))
    return {"grain_count": len(area), **scale.length("grain_diameter", diameter)}


def area_measurements(analysed: NDArray[np.bool_], scale: Scale) -> Measurements:
    pixels = int(np.count_nonzero(analysed))
    return {"analysed_area_px2": pixels, "analysed_area_um2": scale.square_micrometres(pixels)}


def with_defect_measurements(
    measurements: Measurements, defects: pd.DataFrame, analysed: NDArray[np.bool_]
) -> Measurements:
    """The measurements with the defects counted, if there is an area to count them in."""
    pixels, area = measurements["analysed_area_px2"], measurements["analysed_area_um2"]
    wavelength = measurements["wavelength_px"]
    if isinstance(wavelength, Estimate):
        wavelength = wavelength.value
    if not isinstance(pixels, int) or not isinstance(wavelength, float):
        return measurements
    kinds = defects["kind"].to_numpy()[lie_on(analysed, defects[["row", "column"]].to_numpy())]
    return measurements | {
        "defect_count": len(kinds),
        "dislocation_count": int(np.sum(kinds == "dislocation")),
        "disclination_count": int(np.sum(kinds == "disclination")),
        "defect_density_per_um2": len(kinds) / area if isinstance(area, float) else area,
        "defect_density_per_wavelength2": len(kinds) * wavelength**2 / pixels,
    }
