"""A summary as a reader sees it."""

from typing import NamedTuple

from ..analysis.result import Analysis
from ..analysis.summary import METRICS

_PHYSICAL = ("nm", "µm²", "/µm²")
_IN_PIXELS = ("px", "px²")


class Line(NamedTuple):
    key: str
    label: str
    value: str
    """With its unit; a dash if it is missing."""
    reason: str
    """Why it is missing, if it is."""


def summary_lines(result: Analysis) -> list[Line]:
    """Each figure once: in physical units if the image is calibrated, and otherwise in pixels."""
    hidden = _PHYSICAL if result.unit == "px" else _IN_PIXELS
    lines, missing = [], result.missing
    summary = result.summary
    for key, metric in METRICS.items():
        value = summary[key]
        absent_phase = (
            key.endswith("_fraction") and key != "ordered_fraction" and not value >= 0.005
        )
        if metric.unit not in hidden and not absent_phase:
            text = "—" if key in missing else _text(key, value, metric.unit)
            lines.append(Line(key, metric.label, text, missing.get(key, "")))
    return lines


def _text(key: str, value: str | float, unit: str) -> str:
    if isinstance(value, str):
        return value
    if key.endswith("_fraction"):
        return f"{value:.0%}"
    number = f"{value:,.0f}" if abs(value) >= 1000 or key.endswith("_count") else f"{value:.3g}"
    return number + unit if unit == "°" else f"{number} {unit}".strip()
