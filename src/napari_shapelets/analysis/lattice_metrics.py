"""The measurements of a frame's order, orientation, grains and defects."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.blocks import Blocks
from ..structure.correlation import orientational_correlation
from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, LATTICES, NONE, PATTERNS, STRIPE
from ..structure.tables import grain_table, lie_on, no_correlation, no_defects, no_grains
from ..utils.measured import Estimate, Missing
from .frames import Frame, FrameTables
from .lattice_caveats import lattice_caveats
from .maps import real_grains
from .metrics import NO_PATTERN, Group, Measurements, Metric, Scale, length_metrics, times

NO_LATTICE = Missing("The pattern is disordered: it has no lattice to measure.")
NO_ROOM = Missing("Too little of the pattern is clear of the rim. Use a wider field of view.")
_NO_CELL = Missing("Stripes have a period, but no unit cell.", applies=False)
_NO_SOUND_LATTICE = Missing("Too little of the lattice is clear of defects and of the rim.")
_UNFOLLOWED = Missing("Too little of the lattice is sound and regular enough to read its cell.")
_MISFIT = Missing("The imposed pattern does not fit the film.")
_CURVED = Missing(
    "The stripes turn gradually, with no grain boundaries. Compare the correlation length instead."
)

# The local order from which a lattice counts as ordered: twice that of a random pattern.
_ORDERED = 0.5
# The global order under which a mean orientation is mostly chance.
_ALIGNED = 0.3
# Even a count of none is uncertain by about one.
_LEAST_COUNT_ERROR = 1.0
_SHARES = ("bare", *PATTERNS[DISORDERED:])
_CELL_KEYS = (
    "cell_a_px",
    "cell_a_nm",
    "cell_b_px",
    "cell_b_nm",
    "cell_angle_deg",
    "cell_distortion",
)


def _share(name: str, label: str, what: str, has_error: bool = False) -> dict[str, Metric]:
    meaning = f"The share of the specimen, less its rim, that {what}."
    return {f"{name}_fraction": Metric(label, "", meaning, "Pattern", has_error)}


def _with_error(label: str, unit: str, meaning: str, group: Group) -> Metric:
    return Metric(label, unit, meaning, group, has_error=True)


_AREA = "The area of pattern clear of the rim, of bare patches and of other lattices."
_DENSITY = "Defects divided by the analysed area"

METRICS = {
    "pattern": Metric(
        "Pattern", "", "The commonest lattice; disordered has a period but no lattice.", "Pattern"
    ),
    "nearest_lattice": Metric(
        "Nearest lattice",
        "",
        "The symmetry by which a disordered film's order and defects are measured.",
        "Pattern",
    ),
    **length_metrics(
        "lattice_spacing",
        "Lattice spacing",
        "From the centre of a stripe or dot to the next: 2/√3 periods among hexagons.",
        "Pattern",
    ),
    **length_metrics("cell_a", "Cell side a", "The shortest lattice vector.", "Pattern", True),
    **length_metrics(
        "cell_b", "Cell side b", "The next shortest, in another direction.", "Pattern", True
    ),
    "cell_angle_deg": _with_error("Cell angle", "°", "Between a and b: 60° to 90°.", "Pattern"),
    "cell_distortion": Metric(
        "Cell distortion",
        "",
        "How much longer the cell is one way than a regular one: 0.1 is 10%.",
        "Pattern",
    ),
    **_share("ordered", "Ordered fraction", "is a lattice with a local order of 0.5 or more", True),
    **_share("stripe", "Stripe fraction", "is striped"),
    **_share("square", "Square fraction", "is a square, rectangular or oblique lattice"),
    **_share("hexagonal", "Hexagonal fraction", "is a hexagonal lattice"),
    **_share("disordered", "Disordered fraction", "has a period but no lattice"),
    **_share("bare", "Bare fraction", "has no pattern"),
    "local_order": _with_error(
        "Mean local order", "", "1 for a perfect lattice, about 0.25 for a random pattern.", "Order"
    ),
    "global_order": _with_error(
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
        True,
    ),
    **length_metrics(
        "correlation_length_at_least",
        "Correlation length, at least",
        "A lower bound, where the correlation length is too long for the field of view.",
        "Order",
    ),
    "strain_percent": _with_error(
        "Strain",
        "%",
        "The standard deviation of the local period, over its mean. Noise adds to it.",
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
    "defect_density_per_um2": _with_error("Defect density", "/µm²", f"{_DENSITY}.", "Defects"),
    "defect_density_per_wavelength2": _with_error(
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
        True,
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
    labels = real_grains(structure)
    pixels = np.bincount(frame.maps["grains"].ravel(), minlength=labels.max() + 1)[1:]
    grains = grain_table(
        labels, structure.phases, structure.phasor, pixels * np.prod(scale.spacing)
    )
    tables = {"defects": structure.defects, "grains": grains, "correlation": no_correlation()}
    measurements = pattern_measurements(structure, frame.wavelength, scale)
    if structure.analysed_pixels.any():
        measurements |= area_measurements(structure.analysed_pixels, scale)
    if structure.analysed.any() and structure.pattern in LATTICES:
        measurements |= grain_measurements(grains, structure.curved, scale)
        measurements |= cell_measurements(structure, scale)
        measurements["strain_percent"] = strain(structure.local_period)

    # Orientations of different lattices cannot be compared, so these are the commonest one's.
    within = structure.analysed & (structure.directions != 0)
    if within.any():
        correlation = orientational_correlation(structure.directions, within, structure.grid)
        tables["correlation"] = correlation.table
        measurements |= orientation_measurements(structure, within)
        measurements |= scale.length("correlation_length", correlation.length)
        if correlation.at_least:
            measurements |= scale.length("correlation_length_at_least", correlation.at_least)
    return FrameTables(measurements, tables, lattice_caveats(structure))


def pattern_measurements(
    structure: FrameStructure, wavelength: float, scale: Scale
) -> Measurements:
    """What holds for any pattern. The measurements that need room or a lattice are left missing."""
    lattice = LATTICES.get(structure.pattern)
    measurements: Measurements = dict.fromkeys(METRICS, NO_ROOM)
    measurements |= {"pattern": structure.pattern, "nearest_lattice": structure.symmetry.name}
    no_bound = Missing("The correlation length is not too long to measure.", applies=False)
    measurements |= scale.length("correlation_length_at_least", no_bound)
    if lattice:
        measurements |= scale.length("lattice_spacing", wavelength * lattice.step)
        measurements["nearest_lattice"] = Missing("The film has a lattice.", applies=False)
    else:
        of_lattices = ("lattice_", "cell_", "strain_", "grain_")
        measurements |= {key: NO_LATTICE for key in METRICS if key.startswith(of_lattices)}
    if lattice is STRIPE:
        measurements |= dict.fromkeys(_CELL_KEYS, _NO_CELL)
    phases, order = structure.phases, abs(structure.phasor)
    patterned = structure.inside & (phases > NONE)
    if patterned.any():
        for code, name in enumerate(_SHARES, NONE):
            measurements[f"{name}_fraction"] = float(np.mean(phases[structure.inside] == code))
        ordered = (phases > DISORDERED) & (order >= _ORDERED)
        measurements["ordered_fraction"] = Blocks(structure.inside).mean(ordered)
        measurements["local_order"] = Blocks(patterned).mean(order)
    return measurements


def cell_measurements(structure: FrameStructure, scale: Scale) -> Measurements:
    if structure.symmetry is STRIPE:
        return {}
    if not (cell := structure.cell):
        return dict.fromkeys(_CELL_KEYS, _MISFIT if structure.misfit else _UNFOLLOWED)
    a, b, angle = map(Estimate, (cell.a, cell.b, cell.angle), cell.errors)
    sides = scale.length("cell_a", a) | scale.length("cell_b", b)
    return sides | {"cell_angle_deg": angle, "cell_distortion": cell.distortion}


def strain(local_period: NDArray) -> Estimate | Missing:
    """The standard deviation of the local period, in % of its mean."""
    known = np.isfinite(local_period)
    if not known.any():
        return _NO_SOUND_LATTICE
    variance = Blocks(known).mean((100 * (local_period / local_period[known].mean() - 1)) ** 2)
    spread = math.sqrt(variance.value)
    return Estimate(spread, variance.error / (2 * spread) if spread else 0.0)


def orientation_measurements(structure: FrameStructure, within: NDArray[np.bool_]) -> Measurements:
    directions = np.sign(structure.phasor)
    mean = directions[within].mean(dtype=complex)
    order = Blocks(within).mean((directions * np.sign(mean).conj()).real)
    orientation = float(structure.symmetry.orientation(mean))
    unaligned = Missing(f"No orientation prevails: the global order is under {_ALIGNED}.")
    return {
        "global_order": Estimate(min(order.value, 1.0), order.error),
        "orientation_deg": orientation if abs(mean) >= _ALIGNED else unaligned,
    }


def grain_measurements(grains: pd.DataFrame, curved: bool, scale: Scale) -> Measurements:
    """The mean area of n grains is known to σ/√n, and so their diameter to half that share."""
    if curved and grains.empty:
        return {"grain_count": _CURVED, **scale.length("grain_diameter", _CURVED)}
    area, cut = grains["area"].to_numpy(), grains["touches_edge"].to_numpy()
    diameter: Estimate | Missing
    if cut.all() or area[cut].max(initial=0) > area.sum() / 2:
        diameter = Missing("The grains are too large for this field of view to measure.")
    else:
        count = len(area) - cut.sum() / 2
        share = area.std(ddof=1) / area.mean() / math.sqrt(count) / 2 if len(area) > 1 else math.nan
        size = math.sqrt(4 / math.pi * area.sum() / count)
        diameter = Estimate(size, size * share)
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
    places = defects[["row", "column"]].to_numpy(float)
    counted = lie_on(analysed, places)
    kinds = defects["kind"].to_numpy()[counted]
    count = Blocks(analysed).count(places[counted])
    count = Estimate(count.value, float(np.fmax(count.error, _LEAST_COUNT_ERROR)))
    return measurements | {
        "defect_count": len(kinds),
        "dislocation_count": int(np.sum(kinds == "dislocation")),
        "disclination_count": int(np.sum(kinds == "disclination")),
        "defect_density_per_um2": times(count, 1 / area) if isinstance(area, float) else area,
        "defect_density_per_wavelength2": times(count, wavelength**2 / pixels),
    }
