"""napari's File > Open for micrographs, with their pixel size."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..core.colour import is_colour
from ..core.errors import InputError
from ..io.reading import Micrograph, read_channels

Paths: TypeAlias = str | Sequence[str]
LayerData: TypeAlias = tuple[Any, dict[str, Any], str]


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]]:
    """Accept every file that the manifest matches: declining one would hide what is wrong."""
    return read_layers


def read_layers(path: Paths) -> list[LayerData]:
    """An Image layer for each channel, with only the default one visible, and on top.

    Several paths are the frames of one stack.
    """
    paths = [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]
    default, *others = read_channels(paths[0]) if len(paths) == 1 else _stacked(paths)
    hidden = [_layer(micrograph, paths[0], visible=False) for micrograph in reversed(others)]
    return [*hidden, _layer(default, paths[0], visible=True)]


def _stacked(paths: list[Path]) -> list[Micrograph]:
    files = [read_channels(path) for path in paths]
    for path, channels in zip(paths, files, strict=True):
        if len(channels) != len(files[0]) or not all(map(_alike, channels, files[0])):
            raise InputError(
                f"{path.name} differs from {paths[0].name} in its size, pixel size or channels, "
                "so they make no stack. Open them as separate layers."
            )
    return [
        replace(frames[0], data=np.stack([frame.data for frame in frames]))
        for frames in zip(*files, strict=True)
    ]


def _alike(one: Micrograph, other: Micrograph) -> bool:
    return (
        one.data.shape == other.data.shape
        and (len(one.channels) == 1 or one.channel == other.channel)
        and np.allclose(one.spacing or 0, other.spacing or 0, rtol=1e-3)
    )


def _layer(micrograph: Micrograph, path: Path, visible: bool) -> LayerData:
    rgb = is_colour(micrograph.data.shape)
    name = path.stem if len(micrograph.channels) == 1 else f"{path.stem} {micrograph.channel}"
    options: dict[str, Any] = {"name": name, "rgb": rgb, "visible": visible}
    if micrograph.spacing:
        frame_axes = micrograph.data.ndim - 2 - rgb
        options["scale"] = (1.0,) * frame_axes + micrograph.spacing
        options["units"] = ("pixel",) * frame_axes + ("nm", "nm")
    return micrograph.data, options, "image"
