"""What the reader of each format reports: the images in a file, before their pixels are loaded."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Spacing
from ...utils.errors import InputError

# Best first: the sensor measures the height, whereas plain "Height" is often the piezo's drive.
_HEIGHT_NAMES = (r"height ?sensor|measured ?height", r"height|topo", r"z ?sensor|^z\b")
# Velox lists its images in no order. "A-C" is a difference of two segments of a DPC detector.
_DETECTOR_NAMES = (r"^haadf", r"^idpc", r"^(?![a-d]-[a-d]$)")


@dataclass(frozen=True)
class Channel:
    load: Callable[[], NDArray]
    spacing: Spacing | None = None
    name: str = "image"
    doubt: str = ""
    """What to warn of when this channel is read."""
    is_flat: bool = False
    """Whether it is known to hold one value only, as the height of a constant-height scan does."""


def loaded(pixels: NDArray, spacing: Spacing | None = None, name: str = "image") -> Channel:
    """The channel of pixels that had to be read to be found."""
    varies = np.fmin.reduce(pixels, axis=None) < np.fmax.reduce(pixels, axis=None)
    return Channel(lambda: pixels, spacing, name, is_flat=not varies)


def is_height(name: str) -> bool:
    return any(re.search(pattern, name, re.IGNORECASE) for pattern in _HEIGHT_NAMES)


def distinctly_named(channels: Sequence[Channel]) -> list[Channel]:
    """Number the repeats of a name, so that each channel can be asked for."""
    seen: Counter[str] = Counter()
    named = []
    for channel in channels:
        seen[channel.name.lower()] += 1
        count = seen[channel.name.lower()]
        named.append(channel if count == 1 else replace(channel, name=f"{channel.name} {count}"))
    return named


def choose(channels: Sequence[Channel], wanted: str | int | None) -> Channel:
    """The channel with an index, a name or the start of a name; by default the height."""
    if wanted is None:
        varying = [channel for channel in channels if not channel.is_flat] or channels
        return _first_named(varying, _HEIGHT_NAMES + _DETECTOR_NAMES) or varying[0]
    if isinstance(wanted, str):
        start = "^" + re.escape(wanted)
        if named := _first_named(channels, (start + "$", start)):
            return named
    elif isinstance(wanted, Integral) and -len(channels) <= wanted < len(channels):
        return channels[wanted]
    names = ", ".join(f"{index}: {channel.name!r}" for index, channel in enumerate(channels))
    raise InputError(f"It has no channel {wanted!r}. Choose a name or an index from {names}.")


def _first_named(channels: Sequence[Channel], patterns: Sequence[str]) -> Channel | None:
    for pattern in patterns:
        for channel in channels:
            if re.search(pattern, channel.name, re.IGNORECASE):
                return channel
    return None
