"""The answer in one line."""

from collections.abc import Iterator

from ..utils.measured import Estimate
from .digits import significant
from .lattice_caveats import CLEAR_DISTORTION
from .metrics import NO_PATTERN, Measurements

# In degrees, and as a share: how nearly an angle must be right, or sides equal, to be named so.
_RIGHT_ANGLE, _EQUAL_SIDES = 2.0, 0.02
# In degrees. A more open cell looks no more like a hexagon's than like a square.
_HEXAGONAL_ANGLE = 70
# In a film with less order than this, the grains are chance patches and no news.
_MOSTLY_ORDERED = 0.5
# From this share, bare ground explains why the ordered share is low.
_MUCH_BARE = 0.1
_UNITS = (1e6, "mm"), (1e3, "µm"), (1, "nm")


def headline(measurements: Measurements) -> str:
    """The pattern and its period, how well and how far it is ordered, and its flaws."""
    pattern = str(measurements["pattern"])
    if pattern == "none":
        is_blank = measurements["wavelength_px"] == NO_PATTERN
        return "No repeating pattern" if is_blank else "Period too long or short to measure"
    numbers = {
        key: value.value if isinstance(value, Estimate) else value
        for key, value in measurements.items()
        if isinstance(value, int | float | Estimate)
    }
    if numbers.get("cell_distortion", 0) >= CLEAR_DISTORTION:
        name = _distorted_cell(pattern, numbers)
    elif pattern == "disordered":
        name = f"Disordered (nearest to {measurements['nearest_lattice']})"
    else:
        name = pattern.capitalize()
    period = f"period {_lengths(numbers, 'wavelength')}"
    return ", ".join([name, period, *_order(pattern, numbers), *_flaws(numbers)])


def _distorted_cell(pattern: str, numbers: dict[str, float]) -> str:
    sides, angle = _lengths(numbers, "cell_a", "cell_b"), numbers["cell_angle_deg"]
    if angle >= 90 - _RIGHT_ANGLE:
        return f"Rectangular {sides}"
    if pattern == "hexagonal" and angle < _HEXAGONAL_ANGLE:
        return f"Distorted hexagonal {sides} at {angle:.0f}°"
    equal = numbers["cell_b_px"] / numbers["cell_a_px"] - 1 < _EQUAL_SIDES
    return f"{'Rhombic' if equal else 'Oblique'} {sides} at {angle:.0f}°"


def _order(pattern: str, numbers: dict[str, float]) -> Iterator[str]:
    """A fingerprint is as well ordered locally as a film of large grains, but not as far."""
    if "ordered_fraction" not in numbers:
        return
    ordered, bare = numbers["ordered_fraction"], numbers["bare_fraction"]
    yield f"{ordered:.0%} ordered"
    if bare >= _MUCH_BARE:
        yield f"{bare:.0%} bare"
    if pattern == "disordered":
        return
    grains = numbers.get("grain_count")
    if grains and grains > 1 and ordered >= _MOSTLY_ORDERED * (1 - bare):
        yield _counted(grains, "grain", "grains")
    if "correlation_length_px" in numbers:
        yield f"correlation length {_lengths(numbers, 'correlation_length', digits=2)}"
    elif grains is None and "correlation_length_at_least_px" in numbers:
        bound = _lengths(numbers, "correlation_length_at_least", digits=2)
        yield f"correlation length over {bound}"


def _flaws(numbers: dict[str, float]) -> Iterator[str]:
    count, vacancies = numbers.get("defect_count"), numbers.get("vacancy_count")
    if count and "defect_density_per_um2" in numbers:
        yield f"{significant(numbers['defect_density_per_um2'], 2)} defects/µm²"
    elif count:
        yield _counted(count, "defect", "defects")
    elif count == 0:
        yield "no dislocations" if vacancies else "no defects"
    if vacancies:
        yield _counted(vacancies, "vacancy", "vacancies")


def _counted(count: float, one: str, several: str) -> str:
    return f"{count:.0f} {one if count == 1 else several}"


def _lengths(numbers: dict[str, float], *names: str, digits: int = 3) -> str:
    """One length, or several joined by ×, in the unit that suits the first."""
    if f"{names[0]}_nm" in numbers:
        lengths = [numbers[f"{name}_nm"] for name in names]
        size, unit = next((each for each in _UNITS if lengths[0] >= each[0]), _UNITS[-1])
    else:
        lengths, size, unit = [numbers[f"{name}_px"] for name in names], 1, "px"
    return f"{' × '.join(significant(length / size, digits) for length in lengths)} {unit}"
