"""Opening an image of a batch, as the batch read it."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...batch.settings import Settings
from ...utils.arrays import Spacing, checked_spacing, is_colour, pixel_size
from ..geometry import Calibration, calibration_of
from ..outputs import micrographs_in
from ..reader import METADATA_KEY
from ..workspace import LayerSnapshot
from .action import Action
from .wavelength import choose_wavelength

_Loaded = tuple[Any, Spacing | None, float | None]


def path_of(image: Image) -> Path | None:
    """The file that a layer came from."""
    path = image.source.path or image.metadata.get(METADATA_KEY, {}).get("path")
    return Path(path) if path else None


def opening_action(viewer: ViewerModel, path: Path, settings: Settings) -> Action[_Loaded, Image]:
    """A layer that already holds the same pixels is used again, with the user's work on it."""

    def show(loaded: _Loaded) -> Image:
        data, spacing, wavelength = loaded
        calibration = Calibration(checked_spacing(spacing), "nm" if spacing else None)
        same = [
            image
            for image in micrographs_in(viewer)
            if (own := path_of(image)) is not None
            and own.resolve() == path.resolve()
            and calibration.matches(calibration_of(image))
            and np.array_equal(image.data, data, equal_nan=True)
        ]
        image = same[0] if same else _add(viewer, path, data, spacing)
        if wavelength is not None:
            pixels = wavelength / pixel_size(calibration.spacing)
            choose_wavelength(LayerSnapshot.of(viewer, image), pixels)
        return image

    return Action(lambda _: settings.load(path), show)


def _add(viewer: ViewerModel, path: Path, data: Any, spacing: Spacing | None) -> Image:
    options: dict[str, Any] = {
        "name": f"{path.stem} ({path.resolve().parent.name})",  # Samples repeat their files' names.
        "rgb": is_colour(data.shape),
        "metadata": {METADATA_KEY: {"path": str(path.absolute())}},
    }
    if spacing:
        frame_axes = data.ndim - 2 - options["rgb"]
        options["scale"] = (1.0,) * frame_axes + tuple(spacing)
        options["units"] = ("pixel",) * frame_axes + ("nm", "nm")
    return viewer.add_image(data, **options)
