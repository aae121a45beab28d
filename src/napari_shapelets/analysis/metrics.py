"""What a measurement is called and what it means, and how it gets its units."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..utils.arrays import Spacing, pixel_size
from ..utils.measured import Estimate, Missing

Value: TypeAlias = float | Estimate | Missing
Measurements: TypeAlias = dict[str, str | Value]
"""By the keys of a summary."""

Group: TypeAlias = Literal["Pattern", "Order", "Defects", "Grains", "Dots", "Lines"]

NO_PATTERN = Missing("The image has no repeating pattern.")
UNCALIBRATED = Missing("The pixel size is not known.")


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    """As shown to a reader. Fractions, from 0 to 1, and counts have none."""
    meaning: str
    group: Group
    has_error: bool = False
    """Whether the summary has `<key>_error` beside it, from an `Estimate`."""


def length_metrics(
    name: str, label: str, meaning: str, group: Group, has_error: bool = False
) -> dict[str, Metric]:
    """A length is reported twice: in pixels, and in nanometres."""
    return {
        f"{name}_{unit}": Metric(label, unit, meaning, group, has_error) for unit in ("px", "nm")
    }


def times(value: Value, factor: float | Missing) -> Value:
    """A value and its error in another unit."""
    if isinstance(value, Missing):
        return value
    if isinstance(factor, Missing):
        return factor
    if isinstance(value, Estimate):
        return Estimate(value.value * factor, value.error * factor)
    return value * factor


@dataclass(frozen=True)
class Scale:
    """Turns lengths in the unit of the spacing into pixels and nanometres."""

    spacing: Spacing
    nanometres: float | None
    """In one unit; None if that is a pixel."""

    def length(self, name: str, value: Value) -> Measurements:
        return {
            f"{name}_px": times(value, 1 / pixel_size(self.spacing)),
            f"{name}_nm": times(value, self.nanometres or UNCALIBRATED),
        }

    def square_micrometres(self, pixels: float) -> float | Missing:
        if self.nanometres is None:
            return UNCALIBRATED
        return pixels * (pixel_size(self.spacing) * self.nanometres / 1000) ** 2

    def per_square_micrometre(self, count: Value, pixels: float) -> Value:
        area = self.square_micrometres(pixels)
        return times(count, area if isinstance(area, Missing) else 1 / area)
