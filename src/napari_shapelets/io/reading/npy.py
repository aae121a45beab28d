"""NumPy's own format."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...utils.errors import InputError
from ...utils.memory import fits_in_memory
from .channel import Channel
from .limits import require_length


def channels(path: Path) -> list[Channel]:
    return [Channel(partial(_load, path))]


def _load(path: Path) -> NDArray:
    with path.open("rb") as file:
        major, _ = npy.read_magic(file)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        start = file.tell()
    if dtype.hasobject:
        raise InputError(
            "It holds pickled Python objects, which are not safe to load. "
            "Save a plain array of numbers."
        )
    size = math.prod(shape) * dtype.itemsize
    require_length(path, start + size)
    return np.load(path, mmap_mode=None if fits_in_memory(size) else "r", allow_pickle=False)
