"""Gwyddion's format: nested objects, each a list of named and typed components."""

import mmap
import re
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Spacing
from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .encoding import decoded
from .limits import require_length, require_memory

_NUMBERS = {"b": "<?", "c": "<B", "i": "<i", "q": "<q", "d": "<d"}


def channels(path: Path, masks_are_holes: bool = False) -> list[Channel]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as stream:
        stream.seek(len(b"GWYP"))
        contents = dict(_components(stream, path))
    numbers = [int(match[1]) for key in contents if (match := re.fullmatch(r"/(\d+)/data", key))]
    found = []
    for number in sorted(numbers):
        field = contents[f"/{number}/data"]
        holes = contents.get(f"/{number}/mask") if masks_are_holes else None
        title = contents.get(f"/{number}/data/title", "image")
        found.append(Channel(partial(_load, path, field, holes), _spacing(field), title))
    return found


def _spacing(field: dict[str, Any]) -> Spacing | None:
    unit = field.get("si_unit_xy", {}).get("unitstr")
    if unit == "m" and field.get("xreal") == 1:  # Gwyddion's stand-in for an unknown size.
        return None
    return spacing_or_none(
        nanometres(field.get("yreal"), unit) / field["yres"],
        nanometres(field.get("xreal"), unit) / field["xres"],
    )


def _load(path: Path, field: dict[str, Any], holes: dict[str, Any] | None = None) -> NDArray:
    rows, columns = field["yres"], field["xres"]
    span = field["data"]
    require_length(path, span.start + 8 * rows * columns)
    require_memory((rows, columns), 8)
    values = np.fromfile(path, "<f8", len(span) // 8, offset=span.start).reshape(rows, columns)
    if field.get("si_unit_z", {}).get("unitstr") == "m":
        values *= 1e9
    if holes:
        values[_load(path, holes) > 0] = np.nan
    return values


def _components(stream: mmap.mmap, path: Path) -> Iterator[tuple[str, Any]]:
    _class_name = _string(stream)
    size = _count(stream)
    end = stream.tell() + size
    require_length(path, end)
    while stream.tell() < end:
        name = _string(stream)
        yield name, _value(stream, chr(stream.read_byte()), path)


def _value(stream: mmap.mmap, kind: str, path: Path) -> Any:
    """An array of numbers is skipped, and stands as the range of bytes that it takes."""
    if kind == "o":
        return dict(_components(stream, path))
    if kind == "s":
        return _string(stream)
    if kind in _NUMBERS:
        return struct.unpack(_NUMBERS[kind], stream.read(struct.calcsize(_NUMBERS[kind])))[0]
    count = _count(stream)
    if kind in "OS":
        return [_value(stream, kind.lower(), path) for _ in range(count)]
    start = stream.tell()
    stream.seek(start + count * struct.calcsize(_NUMBERS[kind.lower()]))
    return range(start, stream.tell())


def _count(stream: mmap.mmap) -> int:
    return struct.unpack("<I", stream.read(4))[0]


def _string(stream: mmap.mmap) -> str:
    end = stream.find(b"\0")
    if end < 0:
        raise EOFError("a name has no end")
    return decoded(stream.read(end + 1 - stream.tell())[:-1])
