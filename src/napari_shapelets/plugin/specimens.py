"""Showing one specimen at a time: a micrograph, with the layers made from it."""

import weakref

from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import Signal

from .canvas import grid_of
from .geometry import fit_to_canvas
from .outputs import is_output, micrographs_in, outputs_of, record_of

# What a user has drawn or chosen to keep cannot be computed again.
_USERS_ROLES = ("reference", "mask", "kept", "kept defects")


class _Events:
    shown = Signal(object)
    """A micrograph has been brought forward."""


events = _Events()

_set_aside: weakref.WeakSet[Layer] = weakref.WeakSet()


def specimen_of(viewer: ViewerModel, layer: Layer | None) -> Image | None:
    """The layer itself if it is a micrograph, or else the open one that it was made from."""
    source = layer is not None and record_of(layer).get("source")
    images = micrographs_in(viewer)
    return next((each for each in images if each is layer or str(each.unique_id) == source), None)


def bring_forward(viewer: ViewerModel, image: Image) -> None:
    """Show this specimen as it was last seen, and set the others aside."""
    others = [other for other in micrographs_in(viewer) if other is not image]
    swapped = image in _set_aside or any(other.visible for other in others)
    if swapped and grid_of(viewer).enabled:
        grid_of(viewer).enabled = False
    for other in others:
        _put_aside([other, *outputs_of(viewer, other)])
    for layer in [image, *outputs_of(viewer, image)]:
        if layer in _set_aside:
            _set_aside.remove(layer)
            layer.visible = True
    if others and not image.visible:
        image.visible = True
    if specimen_of(viewer, viewer.layers.selection.active) in others:
        viewer.layers.selection.active = image
    if swapped:
        fit_to_canvas(viewer, image)
    events.shown.emit(image)


def remove_orphans(viewer: ViewerModel) -> None:
    """Remove what was computed from images that have since been closed."""
    sources = {str(layer.unique_id) for layer in viewer.layers}
    for layer in [layer for layer in viewer.layers if is_output(layer)]:
        record = record_of(layer)
        is_users = record["role"] in _USERS_ROLES or record.get("edited")
        if record["source"] not in sources and not is_users:
            viewer.layers.remove(layer)


def hide_strays(viewer: ViewerModel) -> None:
    """Work can end after its specimen was set aside. Its layers must not lie over another film."""
    for image in micrographs_in(viewer):
        if image in _set_aside and not image.visible:
            _put_aside(outputs_of(viewer, image))


def _put_aside(layers: list[Layer]) -> None:
    for layer in layers:
        if layer.visible:
            _set_aside.add(layer)
            layer.visible = False
