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

from ...utils.units import nanometres, spacing_or_none
from .channel import Channel
from .encoding import decoded
from .limits import require_length, require_memory

_NUMBERS = {"b": "<?", "c": "<B", "i": "<i", "q": "<q", "d": "<d"}


def channels(path: Path) -> list[Channel]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as stream:
        stream.seek(len(b"GWYP"))
        contents = dict(_components(stream, path))
    numbers = [int(found[1]) for key in contents if (found := re.fullmatch(r"/(\d+)/data", key))]
    return [
        _channel(path, contents[f"/{number}/data"], contents.get(f"/{number}/data/title", "image"))
        for number in sorted(numbers)
    ]


def _channel(path: Path, field: dict[str, Any], title: str) -> Channel:
    unit = field.get("si_unit_xy", {}).get("unitstr")
    spacing = spacing_or_none(
        nanometres(field.get("yreal"), unit) / field["yres"],
        nanometres(field.get("xreal"), unit) / field["xres"],
    )
    return Channel(partial(_load, path, field), spacing, title)


def _load(path: Path, field: dict[str, Any]) -> NDArray:
    rows, columns = field["yres"], field["xres"]
    span = field["data"]
    require_length(path, span.start + 8 * rows * columns)
    require_memory((rows, columns), 8)
    values = np.fromfile(path, "<f8", len(span) // 8, offset=span.start).reshape(rows, columns)
    if field.get("si_unit_z", {}).get("unitstr") == "m":
        values *= 1e9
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
