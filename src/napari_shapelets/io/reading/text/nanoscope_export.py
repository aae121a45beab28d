"""The ASCII export of a Nanoscope: its header, if that was asked for, and then the values.

The values are a column for each channel, under titles such as "Height(nm)"; or a block for each,
under a line that gives its unit; or blocks of raw integers.
"""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ....utils.errors import InputError
from .. import nanoscope
from ..channel import Channel, loaded
from ..limits import COPY_AGAIN
from .cells import DELIMITERS, Layout, all_rows, is_blank, numbers_of
from .matrix import in_shape

_HEADER_START = re.compile(r'"?[\\?]\*(EC )?File list')
_BLOCK_START = "\\Exported image units"
_TITLE = r"(\w[^\t,;(]*)\([^\s,;]*\)"
# With no header, only the names of a Nanoscope's usual channels tell it from any other table.
_TITLES = re.compile(rf"\s*(?=(Height|Amplitude|Phase|Peak_Force|Deflection))({_TITLE}[\s,;]*)+")
_FEWEST_VALUES = 2000  # A shorter column is more likely a profile, or a list of particles.


def is_export(lines: list[str]) -> bool:
    first = next((line for line in lines if not is_blank(line)), "")
    if _HEADER_START.match(first):
        return True
    return bool(_TITLES.fullmatch(first)) and len(lines) > _FEWEST_VALUES


def channels(lines: list[str]) -> list[Channel]:
    end = next((at + 1 for at, line in enumerate(lines) if nanoscope.HEADER_END in line), 0)
    if not end and any(map(_HEADER_START.match, lines)):
        raise InputError(f"It is truncated inside its header. {COPY_AGAIN}")
    unquoted = (re.sub(r'^"(.*)"\s*$', r"\1", line) for line in lines[:end])
    scan, images = nanoscope.parse_header("\n".join(unquoted))
    body = [line for line in lines[end:] if not is_blank(line)]
    if not body or (end and not images):
        return []
    if not end:
        return [_square(name, values) for name, values in _columns(body)]

    if _BLOCK_START in body[0]:
        starts = [at for at, line in enumerate(body) if _BLOCK_START in line]
        blocks = [_values(body[start + 1 : stop]) for start, stop in pairwise([*starts, len(body)])]
        named = list(zip(map(nanoscope.name, images), blocks, strict=False))
    elif re.search(_TITLE, body[0]):
        named = _columns(body)
    else:
        named = _raw_blocks(_values(body).ravel(), images, scan)
    # The header may describe channels that were not exported; all have one size.
    shape, spacing = nanoscope.stated_shape(images[0]), nanoscope.spacing(images[0], scan)
    return [loaded(np.flipud(in_shape(values, shape)), spacing, name) for name, values in named]


def _columns(body: list[str]) -> list[tuple[str, NDArray]]:
    names = [name.replace("_", " ") for name in re.findall(_TITLE, body[0])]
    table = _values(body[1:])
    return list(zip(names, table.T if len(names) > 1 else [table.ravel()], strict=True))


def _raw_blocks(
    counts: NDArray, images: list[nanoscope.Fields], scan: nanoscope.Fields
) -> list[tuple[str, NDArray]]:
    size = math.prod(nanoscope.stated_shape(images[0]))
    is_raw = np.array_equal(counts, np.rint(counts))
    return [
        (
            nanoscope.name(image),
            counts[start : start + size]
            * (nanoscope.value_per_count(image, scan) if is_raw else 1),
        )
        for image, start in zip(images, range(0, len(counts), size), strict=False)
    ]


def _square(name: str, values: NDArray) -> Channel:
    side = math.isqrt(len(values))
    if side**2 != len(values):
        raise InputError(
            f"Its {len(values):,} values make no square, and it has no header to give its shape. "
            "Export it again with the header."
        )
    return replace(
        loaded(np.flipud(values.reshape(side, side)), name=name),
        doubt=f"It has no header, so it is taken to be {side} × {side} pixels. "
        "Export it with the header, which gives its shape and its pixel size.",
    )


def _values(lines: list[str]) -> NDArray:
    layouts = (Layout(lines, 0, delimiter) for delimiter in DELIMITERS)
    numeric = [each for each in layouts if lines and numbers_of(each.cells(lines[0])) is not None]
    if not numeric:
        raise InputError(f"It is truncated: no numbers follow its header. {COPY_AGAIN}")
    return all_rows(numeric[0])
