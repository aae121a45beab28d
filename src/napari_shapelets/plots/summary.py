"""A summary as a reader sees it."""

import math
from typing import NamedTuple, get_args

from ..analysis.digits import plus_minus, significant
from ..analysis.metrics import NO_PATTERN, Group, Metric
from ..analysis.result import Analysis, measurements_of
from ..analysis.summary import METRICS
from ..utils.measured import Estimate, Missing

_PHYSICAL = ("nm", "µm²", "/µm²")
_IN_PIXELS = ("px", "px²")
# A phase with a smaller share of the area would be listed as 0%.
_LEAST_SHARE = 0.005
_PHASES = ("stripe", "square", "hexagonal", "disordered", "bare")


class Line(NamedTuple):
    key: str
    label: str
    value: str
    """With its error and its unit; a dash if it is missing."""
    reason: str
    """Why it is missing, if it is."""
    group: Group


def summary_lines(result: Analysis) -> list[Line]:
    """Each measurement that applies, once, group by group.

    Lengths are in physical units if the image is calibrated, and otherwise in pixels.
    """
    other_units = _PHYSICAL if result.unit == "px" else _IN_PIXELS
    lines = []
    for key, metric in METRICS.items():
        value = measurements_of(result)[key]
        if metric.unit in other_units or not _applies(key, value):
            continue
        if value == NO_PATTERN and not key.startswith(("wavelength_px", "wavelength_nm")):
            continue  # Once is enough to say so.
        if isinstance(value, Missing):
            lines.append(Line(key, metric.label, "—", value.reason, metric.group))
        else:
            lines.append(Line(key, metric.label, _text(key, value, metric), "", metric.group))
    return sorted(lines, key=lambda line: get_args(Group).index(line.group))


def is_percent(key: str) -> bool:
    """Whether readers see it in %. Tables hold it as a fraction."""
    return key.endswith("_fraction")


def _applies(key: str, value: str | float | Estimate | Missing) -> bool:
    if key.removesuffix("_fraction") in _PHASES:
        share = value.value if isinstance(value, Estimate) else value
        return isinstance(share, float) and share >= _LEAST_SHARE
    return not isinstance(value, Missing) or value.applies


def _text(key: str, value: str | float | Estimate, metric: Metric) -> str:
    if isinstance(value, str):
        return value
    value, error = value if isinstance(value, Estimate) else (value, math.nan)
    if key.endswith("_count"):  # It is exact for this image.
        return f"{value:,.0f}"
    if is_percent(key):
        return f"{_percent(100 * value, 100 * error)}%"
    number = plus_minus(value, error)
    return number + metric.unit if metric.unit in ("°", "%") else f"{number} {metric.unit}".strip()


def _percent(value: float, error: float) -> str:
    if not value:
        return "0"
    return plus_minus(value, error) if error > 0 else significant(value, 2)
