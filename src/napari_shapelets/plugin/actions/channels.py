"""Other views of a micrograph, as new layers: another channel, or its scan lines levelled."""

from typing import Any

from napari.layers import Image

from ...preprocessing.levelling import level_scan_lines
from ...utils.arrays import as_array
from ...utils.errors import InputError
from ...utils.memory import fits_in_memory
from ...utils.tasks import Progress
from ..geometry import placement
from ..reader import METADATA_KEY, LayerData, read_layers
from ..workspace import LayerSnapshot
from .action import Action


def channel_action(snapshot: LayerSnapshot, channel: str) -> Action[LayerData, Image]:
    path = snapshot.image.metadata[METADATA_KEY]["path"]

    def show(layer: LayerData) -> Image:
        for other in snapshot.viewer.layers:
            if other.metadata.get(METADATA_KEY) == layer[1]["metadata"][METADATA_KEY]:
                snapshot.viewer.layers.move(
                    snapshot.viewer.layers.index(other), len(snapshot.viewer.layers)
                )
                return other
        return snapshot.viewer.add_image(layer[0], **layer[1])

    return Action(lambda _: read_layers(path, channel=channel)[0], show)


def level_action(snapshot: LayerSnapshot) -> Action[Any, Image]:
    def compute(progress: Progress) -> Any:
        pixels = as_array(snapshot.data)
        if not fits_in_memory(40 * pixels.size):
            raise InputError("This image is too large to level in memory. Crop it first.")
        return level_scan_lines(pixels)

    def show(levelled: Any) -> Image:
        snapshot.check()
        image = snapshot.image
        return snapshot.viewer.add_image(
            levelled, name=f"{image.name} levelled", **placement(image)
        )

    return Action(compute, show)
