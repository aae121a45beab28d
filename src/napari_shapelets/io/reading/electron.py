"""The formats of electron microscopes and of Digital Surf, through RosettaSciIO."""

import bz2
import math
import os
import re
import struct
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...utils.errors import InputError
from ...utils.units import nanometres, spacing_or_none
from . import converter
from .channel import Channel
from .limits import require_length, require_memory

_Signal: TypeAlias = dict[str, Any]
"""RosettaSciIO's `data`, `axes`, `metadata` and `original_metadata`."""

_MRC_HEADER = 1024
_MRC_BYTES_PER_PIXEL = {0: 1, 1: 2, 2: 4, 4: 8, 6: 2, 12: 2}
_SUR_RGB_IMAGE = 12
_EXPORT = "Export the image as TIFF from the instrument's software."


def gatan_channels(path: Path) -> list[Channel]:
    from rsciio.digitalmicrograph import file_reader

    with path.open("rb") as file:
        version = int.from_bytes(file.read(4))
        require_length(path, int.from_bytes(file.read(4 if version == 3 else 8)))

    def stated_kind(signal: _Signal) -> str:
        tags = signal["original_metadata"]["ImageList"]["TagGroup0"].get("ImageTags", {})
        return tags.get("Meta Data", {}).get("Format", "")

    try:
        signals = file_reader(str(path), lazy=True)
    except ValueError:  # It cannot leave a colour image on the disk.
        require_memory((path.stat().st_size,), 2)
        signals = file_reader(str(path))
    return _images([each for each in signals if not stated_kind(each).startswith("Spectrum")])


def emd_channels(path: Path) -> list[Channel]:
    from rsciio.emd import file_reader

    try:
        return _images(file_reader(str(path), lazy=True, select_type="images"))
    except OSError as error:
        if "not a supported EMD" not in str(error):
            raise
        raise InputError(f"It is HDF5, but neither Velox nor Berkeley EMD. {_EXPORT}") from error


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
    # A file marks an unknown pixel size with no intervals, or with a negative cell.
    stated = intervals > 0 or "fei_header" in signal["original_metadata"]
    if not (stated and all(axis["scale"] > 0 for axis in signal["axes"][-2:])):
        signal["axes"] = [axis | {"units": None} for axis in signal["axes"]]
    return _images([signal])


def tia_channels(path: Path) -> list[Channel]:
    """A .ser file holds one detector's pixels and their size."""
    from rsciio.tia import file_reader

    _require_suffix(path, ".ser")
    require_memory((path.stat().st_size,), 2)
    (signal,) = file_reader(str(path))
    header = signal["original_metadata"]["ser_header_parameters"]
    # RosettaSciIO fills what is missing with zeros.
    frame = signal["data"][(0,) * (signal["data"].ndim - 2)]
    if not signal["axes"][-2:][0]["navigate"]:
        require_length(path, int(header["ValidNumberElements"]) * frame.nbytes)
    return _images([signal])


def tia_index_channels(path: Path) -> list[Channel]:
    """An .emi file only describes the .ser files that are numbered after it."""
    series = parts_of(path)
    if not series:
        raise InputError(
            f"Its pixels are in {path.stem}_1.ser, which is missing. Copy that to the same folder."
        )
    return [replace(channel, name=each.stem) for each in series for channel in tia_channels(each)]


def parts_of(index: Path) -> list[Path]:
    """The other files that hold a file's pixels. Only an .emi file has any."""
    if index.suffix.lower() != ".emi" or not index.parent.is_dir():
        return []
    name = re.compile(rf"{re.escape(index.stem)}_\d+\.ser", re.IGNORECASE)
    return sorted(each for each in index.parent.iterdir() if name.fullmatch(each.name))


def phenom_channels(path: Path) -> list[Channel]:
    from rsciio.phenom import file_reader

    with path.open("rb") as file:
        if file.read(3) != b"BZh":
            raise InputError(f"It is from before version 3.8, which cannot be read. {_EXPORT}")
    # RosettaSciIO would wait for ever for the rest of a truncated stream.
    with bz2.open(path) as stream:
        require_memory((stream.seek(0, os.SEEK_END),), 2)
    return _images(file_reader(str(path)))


def jeol_channels(path: Path) -> list[Channel]:
    from rsciio.jeol import file_reader

    _require_suffix(path, ".img", ".map")
    signals = file_reader(str(path))
    for row, column in (signal["axes"] for signal in signals):
        # The file has one field size, which RosettaSciIO gives to the shorter side too.
        row["scale"] = column["scale"] = min(row["scale"], column["scale"])
    return _images(signals)


def surface_channels(path: Path) -> list[Channel]:
    from rsciio.digitalsurf import file_reader

    try:
        (signal,) = file_reader(str(path))
    except Exception:
        # Other vendors write this format too, more loosely than RosettaSciIO accepts.
        with suppress(converter.NoConverterError):
            return converter.channels(path)
        raise
    header = signal["original_metadata"]["Object_0_Channel_0"]["Header"]
    in_nm = nanometres(1, header["H29_Z_Step_Unit"])
    if header["H05_Object_Type"] == _SUR_RGB_IMAGE:
        signal["data"] = np.rec.fromarrays(signal["data"], [(each, "u1") for each in "RGB"])
        del signal["axes"][0]
    elif in_nm > 0:
        signal["data"] = signal["data"] * in_nm
    return _images([signal])


def _require_suffix(path: Path, *suffixes: str) -> None:
    """For the readers that go by a file's name."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Its suffix is wrong. Rename it to end in {suffixes[0]}.")


def _images(signals: list[_Signal]) -> list[Channel]:
    return [_channel(signal) for signal in signals if _is_image(signal)]


def _is_image(signal: _Signal) -> bool:
    """Not a spectrum or a diffraction pattern at each point, nor a (complex) Fourier transform."""
    data, axes = signal["data"], signal["axes"]
    long_axes = [axis for axis, length in zip(axes, data.shape, strict=False) if length > 1]
    units = [str(axis.get("units")) for axis in long_axes]
    names = [axis.get("name") for axis in long_axes]
    is_spectral = "Wavelength" in names or any(unit.endswith("eV") for unit in units)
    is_scanned_diffraction = any(unit.startswith("1") for unit in units) and any(
        _step(axis) > 0 for axis in long_axes
    )
    return (
        len(long_axes) >= 2
        and data.dtype.kind != "c"
        and not (is_spectral or is_scanned_diffraction)
    )


def _step(axis: dict[str, Any]) -> float:
    """In nm, or NaN. Berkeley's EMD parts a unit from its prefix, as in "n_m"."""
    return abs(nanometres(axis.get("scale"), re.sub(r"[][_]", "", str(axis.get("units")))))


def _channel(signal: _Signal) -> Channel:
    axes = signal["axes"]
    row, column = _image_axes(axes)
    return Channel(
        partial(_load, signal["data"], row, column),
        spacing_or_none(_step(axes[row]), _step(axes[column])),
        signal["metadata"].get("General", {}).get("title") or "image",
    )


def _image_axes(axes: list[dict[str, Any]]) -> tuple[int, int]:
    """Which axes are the rows and the columns: an EMD file may have them in any order."""
    named = {str(axis.get("name")).lower(): index for index, axis in enumerate(axes)}
    spatial = [index for index, axis in enumerate(axes) if _step(axis) > 0]
    if "y" in named and "x" in named:
        return named["y"], named["x"]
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
