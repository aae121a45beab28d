"""napari's File > Open for micrographs, with their pixel size."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from napari.utils.notifications import show_info

from ..io.reading import Micrograph, read
from ..utils.arrays import is_colour
from ..utils.errors import InputError

Paths: TypeAlias = str | Path | Sequence[str | Path]
LayerData: TypeAlias = tuple[Any, dict[str, Any], str]

METADATA_KEY = "micrograph"
"""Where a layer's metadata hold its file's `path`, its `channel` and the file's `channels`."""


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]]:
    """Accept every file that the manifest matches: declining one would hide what is wrong."""
    return _open


def _open(path: Paths) -> list[LayerData]:
    layers = read_layers(path)
    for _, options, _ in layers:
        if "scale" not in options:
            show_info(f"{options['name']} has no pixel size. Set it in the Wavelength dock.")
    return layers


def read_layers(path: Paths, *, channel: str | int | None = None) -> list[LayerData]:
    """One Image layer, of a file's channel or of several files as the frames of a stack."""
    paths = [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]
    frames = [read(each, channel=channel) for each in paths]
    return [_layer(frames[0] if len(frames) == 1 else _stacked(frames, paths), paths[0])]


def _stacked(frames: list[Micrograph], paths: list[Path]) -> Micrograph:
    first = frames[0]
    for frame, path in zip(frames, paths, strict=True):
        same_spacing = np.allclose(frame.spacing or 0, first.spacing or 0, rtol=1e-3)
        if frame.data.shape != first.data.shape or not same_spacing:
            raise InputError(
                f"{path.name} differs from {paths[0].name} in its size or pixel size, "
                "so they make no stack. Open them as separate layers."
            )
    # No other channel is on offer, because the first path alone would not give its stack.
    data = np.stack([frame.data for frame in frames])
    return replace(first, data=data, channels=(first.channel,))


def _layer(micrograph: Micrograph, path: Path) -> LayerData:
    rgb = is_colour(micrograph.data.shape)
    source = {
        "path": str(path.absolute()),
        "channel": micrograph.channel,
        "channels": micrograph.channels,
    }
    options: dict[str, Any] = {
        "name": path.stem if len(micrograph.channels) == 1 else f"{path.stem} {micrograph.channel}",
        "rgb": rgb,
        "metadata": {METADATA_KEY: source},
    }
    if micrograph.spacing:
        frame_axes = micrograph.data.ndim - 2 - rgb
        options["scale"] = (1.0,) * frame_axes + micrograph.spacing
        options["units"] = ("pixel",) * frame_axes + ("nm", "nm")
    return micrograph.data, options, "image"
