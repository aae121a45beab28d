"""The layers that a user paints in: the reference, and the mask."""

import math
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Points
from numpy.typing import NDArray

from ...analysis.automatic_reference import automatic_reference
from ...shapelets.labels import SparseLabels, coarse_shape, sparse_labels
from ...shapelets.reference import Reference
from ...utils.errors import InputError, NoPatternError
from ...utils.tasks import Progress
from ..canvas import unbox_brush
from ..outputs import add_output, hide, output_of, outputs_of, reveal, step_of
from ..specimens import specimen_of
from ..styles import MASK, MASKED, OPAQUE, REFERENCE, mask_colours, reference_colours
from ..workspace import LayerSnapshot, unwrapped
from .action import Action
from .responses import leave_grid

_BRUSH_WAVELENGTHS = 3
# A Labels layer is held, drawn and searched whole, so that of a larger image has larger pixels.
_LONGEST_SIDE, _MOST_LABELS = 4096, 2**28


def add_reference(viewer: ViewerModel, image: Image, *, automatic: bool = False) -> Labels:
    """Add a Labels layer over an image, or select the one it has, ready for painting.

    With `automatic`, the best-ordered regions are painted wherever nothing is painted yet.
    """
    return reference_action(LayerSnapshot.of(viewer, image), automatic).run()


def add_mask(viewer: ViewerModel, image: Image) -> Labels:
    """Add a Labels layer of the pixels that are left out, starting from those detected.

    Once it is edited, the layer takes the place of the search for info bars and frames.
    """
    return mask_action(LayerSnapshot.of(viewer, image)).run()


def reference_action(
    snapshot: LayerSnapshot, automatic: bool, target: Labels | None = None
) -> Action[tuple[float, SparseLabels | None], Labels]:
    def compute(progress: Progress) -> tuple[float, SparseLabels | None]:
        cache = snapshot.cache()
        try:
            wavelength = snapshot.wavelength(cache)
        except NoPatternError:
            if automatic:
                raise
            wavelength = min(snapshot.shape[-2:]) / 40
        if not automatic:
            return wavelength, None
        labels = automatic_reference(
            cache.prepared, wavelength, spacing=cache.aspect, progress=progress
        )
        return wavelength, sparse_labels(labels, snapshot.shape)

    def show(found: tuple[float, SparseLabels | None]) -> Labels:
        snapshot.check()
        wavelength, paint = found
        usable = target is not None and target in snapshot.viewer.layers and _fits(target, snapshot)
        layer = target if target is not None and usable else reference_layer(snapshot, wavelength)
        if paint is not None:
            was_blank = not layer.data.any()
            add_paint(layer, paint, snapshot.shape)
            if was_blank:
                snapshot.workspace.automatic_paint = snapshot.reference_source(layer)()
        _hand_over(snapshot, layer)
        return layer

    return Action(compute, show)


def reference_layer(snapshot: LayerSnapshot, wavelength: float) -> Labels:
    """The image's own reference layer, made if it has none that fits."""
    for layer in outputs_of(snapshot.viewer, snapshot.image, REFERENCE.role):
        if _fits(layer, snapshot):
            return layer
    step = _step(snapshot.shape)
    labels = np.zeros(coarse_shape(snapshot.shape, step), np.uint8)
    layer = add_output(snapshot.viewer, snapshot.image, REFERENCE, labels, {"step": step})
    layer.brush_size = max(2, round(_BRUSH_WAVELENGTHS * wavelength / step))
    layer.colormap = reference_colours()
    return layer


def add_paint(layer: Labels, paint: SparseLabels, shape: tuple[int, ...]) -> None:
    """Paint only unpainted pixels, in one step that Undo takes back."""
    *frames, rows, columns = np.unravel_index(paint.pixels, shape)
    step = step_of(layer)
    indices = (*frames, rows // step, columns // step)[-layer.ndim :]
    free = np.asarray(layer.data[indices]) == 0
    # The user's own labels may already mean something else.
    offset = min(int(layer.data.max()), np.iinfo(layer.data.dtype).max - int(paint.classes.max()))
    values = (paint.classes[free] + offset).astype(layer.data.dtype)
    reveal([layer])  # napari cannot paint in a hidden layer once the frame has changed.
    with layer.block_history():
        for value in np.unique(values):
            layer.data_setitem(tuple(index[free][values == value] for index in indices), value)


def mask_action(snapshot: LayerSnapshot) -> Action[NDArray, Labels]:
    step = _step(snapshot.shape[-2:])

    def compute(progress: Progress) -> NDArray:
        values = snapshot.cache().prepared.values[*snapshot.frame, ::step, ::step]
        return np.asarray(np.isnan(values))

    def show(left_out: NDArray) -> Labels:
        snapshot.check()
        layer = output_of(snapshot.viewer, snapshot.image, MASK.role)
        if layer is None:
            snapshot.workspace.detected_mask = snapshot.inputs.pixels, left_out
            labels = left_out.astype(np.uint8)
            layer = add_output(
                snapshot.viewer, snapshot.image, MASK, labels, {"step": step}, ndim=2
            )
            layer.colormap = mask_colours()
            layer.brush_size = max(2, min(left_out.shape) // 15)
        _hand_over(snapshot, layer)
        return layer

    return Action(compute, show)


def checked_reference(snapshot: LayerSnapshot, reference: Any) -> Labels | Reference:
    """The reference given; or else the one last used on this image, or its own layer."""
    reference = unwrapped(reference)
    if reference is None:
        reference = current_reference(snapshot)
    if reference is None:
        raise InputError("There is no reference. Make one, and paint a well-ordered region in it.")
    if not isinstance(reference, Labels | Reference):
        raise InputError("The reference must be a Labels layer, or a saved reference.")
    return reference


def current_reference(snapshot: LayerSnapshot) -> Labels | Reference | None:
    last = snapshot.workspace.reference
    if isinstance(last, Reference):
        return last
    layer = last and last()
    if layer is not None and layer in snapshot.viewer.layers and _fits(layer, snapshot):
        return layer
    own = outputs_of(snapshot.viewer, snapshot.image, REFERENCE.role)
    return next((layer for layer in own if _fits(layer, snapshot)), None)


def is_paper_only(reference: Any) -> bool:
    """A reference saved in format 1 has no pooled vectors."""
    return isinstance(reference, Reference) and reference.pooled_vectors is None


def _fits(labels: Labels, snapshot: LayerSnapshot) -> bool:
    expected = coarse_shape(snapshot.shape, step_of(labels))
    return labels.data.shape in (expected, expected[-2:])


def _step(shape: tuple[int, ...]) -> int:
    by_count = math.sqrt(math.prod(shape) / _MOST_LABELS)
    return math.ceil(max(max(shape[-2:]) / _LONGEST_SIDE, by_count))


def put_brush_down(viewer: ViewerModel, image: Image) -> None:
    """A drag on the canvas then pans, and neither paints nor adds a point."""
    active = viewer.layers.selection.active
    if isinstance(active, Labels | Points):
        active.mode = "pan_zoom"
    if specimen_of(viewer, active) is image:
        viewer.layers.selection.active = image


def _hand_over(snapshot: LayerSnapshot, layer: Labels) -> None:
    """Clear the view of the micrograph, and put the brush in the user's hand."""
    viewer = snapshot.viewer
    leave_grid(viewer, snapshot.image)
    hide(viewer, snapshot.image, *OPAQUE, MASKED.role)
    reveal([layer])
    unbox_brush(viewer)
    viewer.layers.selection.active = layer
    layer.mode = "paint"
