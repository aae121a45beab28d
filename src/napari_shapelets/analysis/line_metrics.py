"""The measurements of a frame's single lines."""

import pandas as pd

from .frames import Frame, FrameTables
from .metrics import NO_PATTERN, Metric

METRICS: dict[str, Metric] = {}


def blank() -> FrameTables:
    """For a frame with no pattern."""
    tables = {name: pd.DataFrame() for name in ("edges", "line_defects", "roughness_spectrum")}
    return FrameTables(dict.fromkeys(METRICS, NO_PATTERN), tables)


def measure(frame: Frame) -> FrameTables:
    return blank()
