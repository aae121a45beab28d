"""From a frame's structure to its figures."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..structure.frame import Survey
from ..structure.lattices import DISORDERED, LATTICES, NONE, PATTERNS
from ..structure.tables import lie_on
from ..utils.arrays import Spacing, pixel_size
from ..utils.errors import InputError
from .metrics import FIGURES, Figures, Missing

NO_PATTERN = Missing("The image has no repeating pattern.")
NO_LATTICE = Missing("The pattern is disordered: it has no lattice to measure.")
NO_ROOM = Missing("Too little of the pattern is clear of the rim. Use a wider field of view.")
UNCALIBRATED = Missing("The pixel size is not known.")

_ORDERED = 0.5
_ALIGNED = 0.3
_NANOMETRES = {"pm": 1e-3, "nm": 1.0, "um": 1e3, "µm": 1e3, "mm": 1e6, "m": 1e9}
_SHARES = ("bare", *PATTERNS[DISORDERED:])


@dataclass(frozen=True)
class Scale:
    """Turns lengths in the unit of the spacing into pixels and nanometres."""

    spacing: Spacing
    nanometres: float | None
    """In one unit; None if that is a pixel."""

    def length(self, name: str, value: float | Missing) -> Figures:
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


def nanometres_in(unit: str) -> float | None:
    """None for pixels, which pint would take for a typographer's."""
    if unit in ("px", "pixel"):
        return None
    if unit in _NANOMETRES:
        return _NANOMETRES[unit]
    import pint

    try:
        return float(pint.get_application_registry().Quantity(1, unit).m_as("nm"))
    except Exception:  # Its parser lets errors of many types through.
        raise InputError(
            f"{unit!r} is not a unit of length. Use one such as 'nm' or 'um', or leave out the "
            "spacing to work in pixels."
        ) from None


def spacing_in_nm(spacing: Spacing | None, unit: str) -> Spacing | None:
    nanometres = nanometres_in(unit)
    if spacing is None or nanometres is None:
        return None
    return spacing[0] * nanometres, spacing[1] * nanometres


def blank_figures() -> Figures:
    figures: Figures = dict.fromkeys(FIGURES, NO_PATTERN)
    figures |= {f"{name}_fraction": 0.0 for name in ("ordered", *_SHARES)}
    figures |= {"pattern": "none", "bare_fraction": 1.0}
    return figures


def pattern_figures(
    survey: Survey, wavelength: float, spread: float | Missing, scale: Scale
) -> Figures:
    """What holds for any pattern. The figures that need a lattice are left missing."""
    lattice = LATTICES.get(survey.pattern)
    figures: Figures = dict.fromkeys(FIGURES, NO_ROOM if lattice else NO_LATTICE)
    figures["pattern"] = survey.pattern
    figures |= scale.length("wavelength", wavelength) | scale.length("wavelength_spread", spread)
    if lattice:
        figures |= scale.length("lattice_spacing", wavelength * lattice.step)
    phases, order = survey.phases[survey.inside], abs(survey.phasor[survey.inside])
    if not (phases > NONE).any():
        return figures | {f"{name}_fraction": NO_ROOM for name in ("ordered", *_SHARES)}
    for code, name in enumerate(_SHARES, NONE):
        figures[f"{name}_fraction"] = float(np.mean(phases == code))
    figures["ordered_fraction"] = float(np.mean((phases > DISORDERED) & (order >= _ORDERED)))
    figures["local_order"] = float(order[phases > NONE].mean())
    return figures


def orientation_figures(survey: Survey, within: NDArray[np.bool_]) -> Figures:
    mean = np.sign(survey.phasor[within]).mean(dtype=complex)
    orientation = float(survey.lattices[0].orientation(mean))
    unaligned = Missing(f"No orientation prevails: the global order is under {_ALIGNED}.")
    return {
        "global_order": min(float(abs(mean)), 1.0),
        "orientation_deg": orientation if abs(mean) >= _ALIGNED else unaligned,
    }


def grain_figures(grains: pd.DataFrame, scale: Scale) -> Figures:
    area, cut = grains["area"].to_numpy(), grains["touches_edge"].to_numpy()
    diameter: float | Missing
    if cut.all() or area[cut].max(initial=0) > area.sum() / 2:
        diameter = Missing("The grains are too large for this field of view to measure.")
    else:
        diameter = math.sqrt(4 / math.pi * area.sum() / (len(area) - cut.sum() / 2))
    return {"grain_count": len(area), **scale.length("grain_diameter", diameter)}


def area_figures(analysed: NDArray[np.bool_], scale: Scale) -> Figures:
    pixels = int(np.count_nonzero(analysed))
    return {"analysed_area_px2": pixels, "analysed_area_um2": scale.square_micrometres(pixels)}


def with_defect_figures(
    figures: Figures, defects: pd.DataFrame, analysed: NDArray[np.bool_]
) -> Figures:
    """The figures with the defects counted, if there is an area to count them in."""
    pixels, area = figures["analysed_area_px2"], figures["analysed_area_um2"]
    wavelength = figures["wavelength_px"]
    if not isinstance(pixels, int) or not isinstance(wavelength, float):
        return figures
    kinds = defects["kind"].to_numpy()[lie_on(analysed, defects[["row", "column"]].to_numpy())]
    return figures | {
        "defect_count": len(kinds),
        "dislocation_count": int(np.sum(kinds == "dislocation")),
        "disclination_count": int(np.sum(kinds == "disclination")),
        "defect_density_per_um2": len(kinds) / area if isinstance(area, float) else area,
        "defect_density_per_wavelength2": len(kinds) * wavelength**2 / pixels,
    }


def headline(figures: Figures) -> str:
    if figures["pattern"] == "none":
        return "No repeating pattern"
    numbers = {key: value for key, value in figures.items() if isinstance(value, int | float)}
    parts = [str(figures["pattern"]).capitalize(), f"period {_period(numbers)}"]
    if "ordered_fraction" in numbers:
        parts.append(f"{numbers['ordered_fraction']:.0%} ordered")
    # The defects of a few ordered patches would misdescribe a disordered film.
    count = numbers.get("defect_count") if figures["pattern"] in LATTICES else None
    if count and "defect_density_per_um2" in numbers:
        parts.append(f"{_rounded(numbers['defect_density_per_um2'], 2)} defects/µm²")
    elif count is not None:
        parts.append(f"{count or 'no'} defect{'' if count == 1 else 's'}")
    return ", ".join(parts)


def _period(numbers: dict[str, float]) -> str:
    if "wavelength_nm" not in numbers:
        return f"{_rounded(numbers['wavelength_px'], 3)} px"
    nanometres = numbers["wavelength_nm"]
    unit = "nm" if nanometres < 1e3 else "µm" if nanometres < 1e6 else "mm"
    return f"{_rounded(nanometres / _NANOMETRES[unit], 3)} {unit}"


def _rounded(value: float, digits: int) -> str:
    """At least so many significant digits, without an exponent."""
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(value)), 0)}f}"
