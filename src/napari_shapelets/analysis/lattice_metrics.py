"""From a frame's structure to its figures."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.frame import FrameStructure
from ..structure.lattices import DISORDERED, LATTICES, NONE, PATTERNS
from ..structure.tables import lie_on
from ..utils.arrays import Spacing, pixel_size
from .metrics import METRICS, Measurements, Missing

NO_PATTERN = Missing("The image has no repeating pattern.")
NO_LATTICE = Missing("The pattern is disordered: it has no lattice to measure.")
NO_ROOM = Missing("Too little of the pattern is clear of the rim. Use a wider field of view.")
UNCALIBRATED = Missing("The pixel size is not known.")

_ORDERED = 0.5
_ALIGNED = 0.3
_SHARES = ("bare", *PATTERNS[DISORDERED:])


@dataclass(frozen=True)
class Scale:
    """Turns lengths in the unit of the spacing into pixels and nanometres."""

    spacing: Spacing
    nanometres: float | None
    """In one unit; None if that is a pixel."""

    def length(self, name: str, value: float | Missing) -> Measurements:
        if isinstance(value, Missing):
            return {f"{name}_px": value, f"{name}_nm": value}
        return {
            f"{name}_px": value / pixel_size(self.spacing),
            f"{name}_nm": value * self.nanometres if self.nanometres else UNCALIBRATED,
        }

    def square_micrometres(self, pixels: float) -> float | Missing:
        if self.nanometres is None:
            return UNCALIBRATED
        return pixels * (pixel_size(self.spacing) * self.nanometres / 1000) ** 2


def blank_measurements() -> Measurements:
    measurements: Measurements = dict.fromkeys(METRICS, NO_PATTERN)
    measurements |= {f"{name}_fraction": 0.0 for name in ("ordered", *_SHARES)}
    measurements |= {"pattern": "none", "bare_fraction": 1.0}
    return measurements


def pattern_measurements(
    structure: FrameStructure, wavelength: float, spread: float | Missing, scale: Scale
) -> Measurements:
    """What holds for any pattern. The figures that need a lattice are left missing."""
    lattice = LATTICES.get(structure.pattern)
    measurements: Measurements = dict.fromkeys(METRICS, NO_ROOM if lattice else NO_LATTICE)
    measurements["pattern"] = structure.pattern
    measurements |= scale.length("wavelength", wavelength) | scale.length(
        "wavelength_spread", spread
    )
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
    """The figures with the defects counted, if there is an area to count them in."""
    pixels, area = measurements["analysed_area_px2"], measurements["analysed_area_um2"]
    wavelength = measurements["wavelength_px"]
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


def headline(measurements: Measurements) -> str:
    if measurements["pattern"] == "none":
        return "No repeating pattern"
    numbers = {key: value for key, value in measurements.items() if isinstance(value, int | float)}
    parts = [str(measurements["pattern"]).capitalize(), f"period {_period(numbers)}"]
    if "ordered_fraction" in numbers:
        parts.append(f"{numbers['ordered_fraction']:.0%} ordered")
    # The defects of a few ordered patches would misdescribe a disordered film.
    count = numbers.get("defect_count") if measurements["pattern"] in LATTICES else None
    if count and "defect_density_per_um2" in numbers:
        parts.append(f"{_rounded(numbers['defect_density_per_um2'], 2)} defects/µm²")
    elif count is not None:
        parts.append(f"{count or 'no'} defect{'' if count == 1 else 's'}")
    return ", ".join(parts)


def _period(numbers: dict[str, float]) -> str:
    if "wavelength_nm" not in numbers:
        return f"{_rounded(numbers['wavelength_px'], 3)} px"
    nanometres = numbers["wavelength_nm"]
    if nanometres < 1e3:
        return f"{_rounded(nanometres, 3)} nm"
    if nanometres < 1e6:
        return f"{_rounded(nanometres / 1e3, 3)} µm"
    return f"{_rounded(nanometres / 1e6, 3)} mm"


def _rounded(value: float, digits: int) -> str:
    """At least so many significant digits, without an exponent."""
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(value)), 0)}f}"
