"""File > Open Sample."""

from functools import partial
from typing import Any

from ..patterns import PIXEL_NM, sample_film


def sample(pattern: str, name: str, perfect: bool = False) -> list[tuple[Any, dict[str, Any], str]]:
    options = {"name": name, "scale": (PIXEL_NM, PIXEL_NM), "units": ("nm", "nm")}
    return [(sample_film(pattern, perfect=perfect), options, "image")]


ideal_stripes = partial(sample, "stripe", "ideal stripes", perfect=True)
ideal_hexagons = partial(sample, "hexagonal", "ideal hexagons", perfect=True)
stripe_film = partial(sample, "stripe", "stripe film")
hexagonal_film = partial(sample, "hexagonal", "hexagonal film")
square_film = partial(sample, "square", "square film")
