"""Other views of a micrograph, as new layers: another channel, or its scan lines levelled."""

from typing import Any

from napari.layers import Image

from ...preprocessing.levelling import level_scan_lines
from ...utils.arrays import as_array
from ...utils.errors import InputError
from ...utils.memory import fits
from ...utils.tasks import Progress
from ..geometry import placement
from ..reader import METADATA_KEY, LayerData, read_layers
from ..workspace import Subject
from .action import Action


def channel_action(subject: Subject, channel: str) -> Action[LayerData, Image]:
    path = subject.image.metadata[METADATA_KEY]["path"]

    def show(layer: LayerData) -> Image:
        for other in subject.viewer.layers:
            if other.metadata.get(METADATA_KEY) == layer[1]["metadata"][METADATA_KEY]:
                subject.viewer.layers.move(
                    subject.viewer.layers.index(other), len(subject.viewer.layers)
                )
                return other
        return subject.viewer.add_image(layer[0], **layer[1])

    return Action(lambda _: read_layers(path, channel=channel)[0], show)


def level_action(subject: Subject) -> Action[Any, Image]:
    def compute(progress: Progress) -> Any:
        pixels = as_array(subject.data)
        if not fits(40 * pixels.size):
            raise InputError("This image is too large to level in memory. Crop it first.")
        return level_scan_lines(pixels)

    def show(levelled: Any) -> Image:
        subject.check()
        image = subject.image
        return subject.viewer.add_image(levelled, name=f"{image.name} levelled", **placement(image))

    return Action(compute, show)
