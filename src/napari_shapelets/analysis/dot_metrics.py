"""The measurements of a frame's single dots."""

import pandas as pd

from .frames import Frame, FrameTables
from .metrics import NO_PATTERN, Metric

METRICS: dict[str, Metric] = {}


def blank() -> FrameTables:
    """For a frame with no pattern."""
    tables = {name: pd.DataFrame() for name in ("dots", "vacancies", "pair_correlation")}
    return FrameTables(dict.fromkeys(METRICS, NO_PATTERN), tables)


def measure(frame: Frame) -> FrameTables:
    return blank()
