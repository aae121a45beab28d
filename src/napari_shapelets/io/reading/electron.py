"""Gatan dm3 and dm4, MRC and EMD, through RosettaSciIO."""

import math
import struct
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .limits import require_length, require_memory

_MRC_HEADER = 1024
_MRC_BYTES_PER_PIXEL = {0: 1, 1: 2, 2: 4, 4: 8, 6: 2, 12: 2}


def gatan_channels(path: Path) -> list[Channel]:
    from rsciio.digitalmicrograph import file_reader

    with path.open("rb") as file:
        version = int.from_bytes(file.read(4))
        require_length(path, int.from_bytes(file.read(4 if version == 3 else 8)))
    return _images(file_reader(str(path), lazy=True))


def emd_channels(path: Path) -> list[Channel]:
    from rsciio.emd import file_reader

    return _images(file_reader(str(path), lazy=True, select_type="images"))


def mrc_channels(path: Path) -> list[Channel]:
    from rsciio.mrc import file_reader

    require_length(path, _MRC_HEADER)
    with path.open("rb") as file:
        header = file.read(_MRC_HEADER)
    order: Literal["<", ">"] = ">" if header[212] == 0x11 else "<"
    *shape, mode, intervals, lowest = struct.unpack_from(f"{order}4I12xi44xf", header)
    require_length(path, _MRC_HEADER + math.prod(shape) * _MRC_BYTES_PER_PIXEL.get(mode, 0.5))

    (signal,) = file_reader(str(path), lazy=True, endianness=order, metadata_file=None)
    # RosettaSciIO takes the pixels for unsigned if bytes, and always for native.
    dtype = np.dtype(np.int8) if mode == 0 and lowest < 0 else signal["data"].dtype
    signal["data"] = signal["data"].view(dtype.newbyteorder(order))
    if not intervals and "fei_header" not in signal["original_metadata"]:
        # It also reports 1 nm where the file has no calibration.
        signal["axes"] = [axis | {"units": None} for axis in signal["axes"]]
    return _images([signal])


def _images(signals: list[dict[str, Any]]) -> list[Channel]:
    """Spectra are left out, and so are Fourier transforms, which are complex."""
    return [
        _channel(signal)
        for signal in signals
        if sum(length > 1 for length in signal["data"].shape) >= 2
        and signal["data"].dtype.kind != "c"
    ]


def _channel(signal: dict[str, Any]) -> Channel:
    axes = signal["axes"]
    steps = [abs(nanometres(axis.get("scale"), axis.get("units"))) for axis in axes]
    row, column = _image_axes(axes, steps)
    return Channel(
        partial(_load, signal["data"], row, column),
        spacing_or_none(steps[row], steps[column]),
        signal["metadata"].get("General", {}).get("title") or "image",
    )


def _image_axes(axes: list[dict[str, Any]], steps: list[float]) -> tuple[int, int]:
    """Which axes are the rows and the columns: an EMD file may have them in any order."""
    names = [str(axis.get("name")).lower() for axis in axes]
    spatial = [index for index, step in enumerate(steps) if step > 0]
    if "y" in names and "x" in names:
        return names.index("y"), names.index("x")
    row, column = spatial if len(spatial) == 2 else range(len(axes))[-2:]
    return row, column


def _load(lazy: Any, row: int, column: int) -> NDArray:
    require_memory(lazy.shape, 2 * lazy.dtype.itemsize)
    # A cluster's workers, if there is one, may not see this file.
    stored = lazy.compute(scheduler="synchronous") if hasattr(lazy, "compute") else lazy
    pixels = np.moveaxis(np.array(stored), (row, column), (-2, -1))
    if pixels.dtype.names:
        return np.stack([pixels[primary] for primary in "RGB"], axis=-1)
    return pixels
