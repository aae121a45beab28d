"""Simulated films to try the plugin on: File > Open Sample, and a folder for a batch."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import tifffile

from ..patterns import PIXEL_NM, WAVELENGTH, photographed, sample_film, simulated
from ..utils.tasks import Progress

# How long each sample's grains have coarsened, in steps of the simulation.
_EXAMPLE_STEPS = {"as cast": 130, "annealed": 4000}
_EXAMPLE_SEEDS, _EXAMPLE_SHAPE = (1, 2, 3), (448, 512)


def sample(pattern: str, name: str, perfect: bool = False) -> list[tuple[Any, dict[str, Any], str]]:
    options = {"name": name, "scale": (PIXEL_NM, PIXEL_NM), "units": ("nm", "nm")}
    return [(sample_film(pattern, perfect=perfect), options, "image")]


def write_example(folder: Path, progress: Progress) -> Path:
    """A subfolder for each of two samples, with three fields of a hexagonal film in each."""
    size: dict[str, Any] = {"resolution": (1 / PIXEL_NM,) * 2, "metadata": {"unit": "nm"}}
    fields = list(product(_EXAMPLE_STEPS.items(), _EXAMPLE_SEEDS))
    for done, ((name, steps), seed) in enumerate(fields):
        progress(done / len(fields))
        film = simulated("hexagonal", WAVELENGTH, _EXAMPLE_SHAPE, seed=seed, steps=steps)
        (folder / name).mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(folder / name / f"{seed}.tif", photographed(film), imagej=True, **size)
    return folder


ideal_stripes = partial(sample, "stripe", "ideal stripes", perfect=True)
ideal_hexagons = partial(sample, "hexagonal", "ideal hexagons", perfect=True)
stripe_film = partial(sample, "stripe", "stripe film")
hexagonal_film = partial(sample, "hexagonal", "hexagonal film")
square_film = partial(sample, "square", "square film")
