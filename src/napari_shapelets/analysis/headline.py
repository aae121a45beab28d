"""The answer in one line."""

from ..structure.lattices import LATTICES
from ..utils.measured import Estimate
from .digits import significant
from .metrics import Measurements


def headline(measurements: Measurements) -> str:
    if measurements["pattern"] == "none":
        return "No repeating pattern"
    numbers = {
        key: value.value if isinstance(value, Estimate) else value
        for key, value in measurements.items()
        if isinstance(value, int | float | Estimate)
    }
    parts = [str(measurements["pattern"]).capitalize(), f"period {_period(numbers)}"]
    if "ordered_fraction" in numbers:
        parts.append(f"{numbers['ordered_fraction']:.0%} ordered")
    # The defects of a few ordered patches would misdescribe a disordered film.
    count = numbers.get("defect_count") if measurements["pattern"] in LATTICES else None
    if count and "defect_density_per_um2" in numbers:
        parts.append(f"{significant(numbers['defect_density_per_um2'], 2)} defects/µm²")
    elif count is not None:
        parts.append(f"{count or 'no'} defect{'' if count == 1 else 's'}")
    return ", ".join(parts)


def _period(numbers: dict[str, float]) -> str:
    if "wavelength_nm" not in numbers:
        return f"{significant(numbers['wavelength_px'], 3)} px"
    nanometres = numbers["wavelength_nm"]
    if nanometres < 1e3:
        return f"{significant(nanometres, 3)} nm"
    if nanometres < 1e6:
        return f"{significant(nanometres / 1e3, 3)} µm"
    return f"{significant(nanometres / 1e6, 3)} mm"
