"""Park Systems scans: a TIFF of a thumbnail, with the scan and its header in private tags."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import TiffTags

from ...utils.errors import InputError
from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .limits import COPY_AGAIN, require_length, require_memory

MAGIC_TAG = 50432
_VERSION_TAG, _DATA_TAG, _HEADER_TAG = 50433, 50434, 50435
_FIRST_VERSION = 0x1000001
_LINE_PROFILE = 1
_SAMPLE_TYPES = ("<i2", "<i4", "<f4")

# The fields that are needed, with their type and their offset in bytes. Lengths are in µm.
_FIELDS: Any = {
    "kind": ("<u4", 0),
    "name": ("(32,)<u2", 4),
    "columns": ("<u4", 100),
    "rows": ("<u4", 104),
    "width": ("<f8", 140),
    "height": ("<f8", 148),
    "gain": ("<f8", 220),
    "scale": ("<f8", 228),
    "offset": ("<f8", 236),
    "unit": ("(8,)<u2", 244),
    "sample_type": ("<u4", 348),
}


def channels(path: Path, tags: TiffTags) -> list[Channel]:
    if _HEADER_TAG not in tags:
        raise InputError(f"It is truncated: only its thumbnail is left. {COPY_AGAIN}")
    header = np.fromfile(path, np.dtype(_FIELDS), 1, offset=tags[_HEADER_TAG].valueoffset)[0]
    if _DATA_TAG not in tags or header["kind"] == _LINE_PROFILE:
        return []
    old = tags.valueof(_VERSION_TAG) == _FIRST_VERSION
    dtype = np.dtype(_SAMPLE_TYPES[0 if old else header["sample_type"]])
    spacing = spacing_or_none(
        1e3 * abs(header["height"]) / header["rows"], 1e3 * abs(header["width"]) / header["columns"]
    )
    load = partial(_load, path, tags[_DATA_TAG].valueoffset, dtype, header)
    return [Channel(load, spacing, _text(header["name"]) or "image")]


def _load(path: Path, start: int, dtype: np.dtype, header: np.void) -> NDArray:
    rows, columns = int(header["rows"]), int(header["columns"])
    require_length(path, start + rows * columns * dtype.itemsize)
    require_memory((rows, columns), 20)
    samples = np.fromfile(path, dtype, rows * columns, offset=start).reshape(rows, columns)
    values = header["gain"] * ((header["scale"] or 1.0) * np.flipud(samples) + header["offset"])
    in_nm = nanometres(1, _text(header["unit"]) or "um")
    return values * in_nm if in_nm > 0 else values


def _text(characters: NDArray) -> str:
    return characters.tobytes().decode("utf-16-le", "replace").partition("\0")[0]
