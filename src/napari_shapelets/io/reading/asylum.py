"""Asylum Research scans, which are Igor binary waves, through igor2."""

import re
import struct
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...utils.units import nanometres, spacing_or_none
from .channel import Channel, is_height
from .limits import require_length


def channels(path: Path) -> list[Channel]:
    from igor2 import binarywave

    _require_whole(path)
    with path.open("rb") as file:
        wave = binarywave.load(file)["wave"]
    if wave["wData"].ndim not in (2, 3):
        return []
    header = wave["wave_header"]
    column, row = (
        abs(nanometres(header["sfA"][axis], b"".join(header["dimUnits"][axis]).decode("latin-1")))
        for axis in (0, 1)
    )
    layers = np.moveaxis(np.atleast_3d(wave["wData"]), -1, 0)
    # The first label is that of the axis itself.
    names = dict(enumerate(map(_name, wave["labels"][2][1:])))
    return [
        Channel(
            partial(_upright, layer, in_metres=is_height(names.get(index, ""))),
            spacing_or_none(row, column),
            names.get(index) or "image",
        )
        for index, layer in enumerate(layers)
    ]


def _require_whole(path: Path) -> None:
    """igor2 believes the sizes in a header, however large."""
    with path.open("rb") as file:
        start = file.read(80)
    require_length(path, 80)
    order = ">" if start[0] == 0 else "<"
    version, wave_bytes, points = struct.unpack(f"{order}h2xI68xI", start)
    if version == 5:
        require_length(path, max(64 + wave_bytes, points))


def _name(label: bytes) -> str:
    """igor2 leaves the tail of an earlier, longer label after the name."""
    text = label.decode("latin-1")
    name = re.match(r".*?(Trace|Retrace)(Mod\d+)?", text)
    return name[0] if name else text


def _upright(layer: NDArray, in_metres: bool) -> NDArray:
    return np.rot90(layer) * (1e9 if in_metres else 1)
