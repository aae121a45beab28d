"""Keeping the layers honest: each is up to date with its inputs, or says that it is not."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from ...shapelets.labels import SparseLabels
from ...shapelets.reference import Reference
from ...utils.errors import InputError
from ..outputs import mark_out_of_date, output_of, outputs_of, record_of
from ..styles import CLASSES, HEATMAP, KEPT
from ..workspace import LayerSnapshot
from .action import Action
from .heatmap import Heatmap, Options, heatmap_action
from .painting import current_reference


def is_same_reference(one: Any, other: Any) -> bool:
    """Each is paint, a saved reference or None."""
    if isinstance(one, SparseLabels) and isinstance(other, SparseLabels):
        return np.array_equal(one.pixels, other.pixels) and np.array_equal(
            one.classes, other.classes
        )
    return one is other


def reference_now(snapshot: LayerSnapshot) -> SparseLabels | Reference | None:
    reference = current_reference(snapshot)
    return None if reference is None else snapshot.reference_source(reference)()


def is_slow_to_read(reference: Any) -> bool:
    """Lazy labels may be of any size, unless their image was small enough to analyse."""
    return isinstance(reference, Labels) and not isinstance(reference.data, np.ndarray)


def has_new_paint(snapshot: LayerSnapshot) -> bool:
    """Whether the reference is no longer that of the heatmap."""
    if is_slow_to_read(current_reference(snapshot)) and snapshot.workspace.findings is None:
        return False
    try:
        now = reference_now(snapshot)
    except InputError:  # Such as labels below zero, which the heatmap never took.
        return True
    return now is not None and not is_same_reference(now, snapshot.workspace.heatmap_reference)


def as_analysed(snapshot: LayerSnapshot) -> LayerSnapshot:
    """With the period of the image's analysis, for as long as that is up to date."""
    findings = snapshot.workspace.findings
    if findings is None or snapshot.inputs.changes_since(findings.inputs):
        return snapshot
    period = findings.record["wavelength_px"] or snapshot.chosen_wavelength
    return replace(snapshot, chosen_wavelength=period)


def is_out_of_date(snapshot: LayerSnapshot, layer: Layer) -> bool:
    made_from = snapshot.workspace.made_from.get(layer)
    if made_from is None:
        return False
    # A layer follows its image to a new pixel size, unless the pixels change their shape.
    if made_from.calibration.aspect != snapshot.calibration.aspect:
        return True
    if set(snapshot.inputs.changes_since(made_from)) - {"pixel size"}:
        return True
    return record_of(layer)["role"] in (HEATMAP.role, CLASSES.role) and has_new_paint(snapshot)


def mark_layers(snapshot: LayerSnapshot) -> None:
    for layer in outputs_of(snapshot.viewer, snapshot.image):
        if record_of(layer)["role"] not in (KEPT.role, "kept defects"):
            mark_out_of_date(layer, is_out_of_date(snapshot, layer))


def heatmap_options(snapshot: LayerSnapshot, pooled: bool | None = None) -> Options:
    """Those of the heatmap on screen; or with `pooled`, the nearest for that kind of distance."""
    viewer, image = snapshot.viewer, snapshot.image
    layer, reference = output_of(viewer, image, HEATMAP.role), current_reference(snapshot)
    options = Options(pooled=pooled is not False, hide_rim=True)
    if layer is not None:
        record = record_of(layer)
        is_same_kind = pooled in (None, record["pooled"])
        options = Options(
            orders=record["orders"],
            smoothing=record["smoothing"] if is_same_kind else None,
            rescale=record["range"] is not None,
            classes=output_of(viewer, image, CLASSES.role) is not None,
            pooled=record["pooled"] if pooled is None else pooled,
            hide_rim=True,
        )
    if isinstance(reference, Reference):
        return replace(options, orders=reference.orders)
    return options


def renewal_action(
    snapshot: LayerSnapshot, pooled: bool | None = None, reveal: bool = True
) -> Action[Heatmap, list]:
    """Compute the heatmap again as it was asked for, from its inputs as they are now."""
    reference = current_reference(snapshot)
    if not isinstance(reference, Labels | Reference):
        raise InputError("There is no reference. Paint one in the Response distance dock.")
    live = output_of(snapshot.viewer, snapshot.image, HEATMAP.role) is not None
    options = heatmap_options(snapshot, pooled)
    return heatmap_action(as_analysed(snapshot), reference, options, live, reveal)
