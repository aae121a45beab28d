"""Maps as TIFFs that Fiji opens with their scale."""

from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray

from ..utils.arrays import Spacing


def write_map(values: NDArray, path: Path, spacing_nm: Spacing | None) -> None:
    """Leading axes become one axis of frames."""
    if values.ndim > 3:
        values = values.reshape(-1, *values.shape[-2:])
    metadata = {"axes": "TYX"[-values.ndim :]}
    resolution = None
    if spacing_nm is not None:
        metadata["unit"], resolution = "nm", (1 / spacing_nm[1], 1 / spacing_nm[0])
    pixels: NDArray = values.astype(_imagej_type(values), copy=False)
    tifffile.imwrite(path, pixels, imagej=True, resolution=resolution, metadata=metadata)


def _imagej_type(values: NDArray) -> type:
    """ImageJ has no wider integers than 16 bits."""
    if values.dtype.kind != "f":
        for kind in (np.uint8, np.uint16):
            if 0 <= values.min() <= values.max() <= np.iinfo(kind).max:
                return kind
    return np.float32
