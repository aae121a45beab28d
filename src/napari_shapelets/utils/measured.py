"""A measurement's value with its error, or the reason why there is none."""

from dataclasses import dataclass
from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    error: float
    """One standard error; NaN if this image cannot tell it."""


@dataclass(frozen=True)
class Missing:
    """Stands in for a measurement that the image cannot support."""

    reason: str
    applies: bool = True
    """False if the pattern has no such thing, as dots have no line width. It is then not shown."""
