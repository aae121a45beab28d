"""The whole analysis as layers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import DirectLabelColormap
from numpy.typing import NDArray

from ...analysis.pipeline import analyze
from ...analysis.result import Analysis
from ...plots.legends import PATTERN_COLOURS, orientation_picture
from ...shapelets.contrast import clear_of_rim, heatmap_limits
from ...shapelets.labels import SparseLabels, sparse_labels
from ...shapelets.reference import Reference
from ...shapelets.responses import DEFAULT_ORDERS
from ...shapelets.smoothing import HEATMAP_SMOOTHING
from ...structure.grains import DEFAULT_MISORIENTATION
from ...utils.errors import InputError, warn
from ...utils.tasks import Progress
from .. import styles
from ..outputs import hide, keep_aside, output_of, outputs_of, put_output, selection_kept
from ..workspace import LayerSnapshot
from .action import Action
from .defects import defects_in, put_defects
from .heatmap import Heatmap, put_heatmap
from .painting import add_paint, checked_reference, current_reference, reference_layer
from .responses import leave_grid

VIEWS = {
    "Defects on the heatmap": ("heatmap", "reference", "defects"),
    "Defects": ("defects",),
    "Orientation": ("orientation",),
    "Local order": ("order",),
    "Grains": ("grains",),
    "Pattern type": ("pattern",),
}
"""The roles of the layers that are visible in each way of looking at an analysis."""

DEFAULT_VIEW = next(iter(VIEWS))


@dataclass(frozen=True)
class _Prepared:
    result: Analysis
    automatic: SparseLabels | None
    limits: tuple[float, float] | None
    orientation: NDArray[np.uint8]


def add_analysis(
    viewer: ViewerModel,
    image: Image,
    reference: Labels | Reference | None = None,
    *,
    wavelength: float | None = None,
    pattern: str | None = None,
    misorientation: float = DEFAULT_MISORIENTATION,
) -> list[Layer]:
    """Run `analyze` on an image, and add or update its layers. `analysis_of` gives the figures.

    The reference is by default the one last used on this image. If there is none, or it is
    blank, the best-ordered regions are painted in. `wavelength` is in the layer's units.
    """
    snapshot = LayerSnapshot.of(viewer, image, wavelength)
    reference = (
        current_reference(snapshot) if reference is None else checked_reference(snapshot, reference)
    )
    return analysis_action(snapshot, reference, pattern, misorientation).run()


def analysis_of(viewer: ViewerModel, image: Image) -> Analysis:
    """An image's latest analysis, with the defects that its Points layer now holds."""
    snapshot = LayerSnapshot.of(viewer, image)
    if snapshot.workspace.analysis is None:
        raise InputError("This image has not been analysed yet. Analyze it first.")
    result, calibration, state = snapshot.workspace.analysis
    if not calibration.matches(snapshot.calibration):
        raise InputError("The pixel size has changed since the analysis. Analyze the image again.")
    if state != snapshot.state():
        raise InputError(
            "The image, its mask or its wavelength has changed since the analysis. "
            "Analyze it again."
        )
    points = output_of(snapshot.viewer, snapshot.image, styles.DEFECTS.role)
    return result if points is None else result.with_defects(defects_in(points, snapshot.shape))


def analysis_action(
    snapshot: LayerSnapshot,
    reference: Labels | Reference | None,
    pattern: str | None,
    misorientation: float,
    view: str = DEFAULT_VIEW,
) -> Action[_Prepared, list[Layer]]:
    get_reference = None if reference is None else snapshot.reference_source(reference)
    calibration, state = snapshot.calibration, snapshot.state()
    spacing = calibration.spacing if calibration.unit else calibration.aspect
    size = calibration.size if calibration.unit else 1

    def compute(progress: Progress) -> _Prepared:
        given = _labels_or_saved(get_reference and get_reference(), snapshot.shape)
        result = analyze(
            snapshot.cache().prepared,
            wavelength=snapshot.chosen_wavelength and snapshot.chosen_wavelength * size,
            reference=given,
            pattern=pattern,
            spacing=spacing,
            unit=calibration.unit or "px",
            misorientation=misorientation,
            progress=progress,
        )
        limits = automatic = None
        if result.wavelength is not None and "heatmap" in result.missing:
            warn(result.missing["heatmap"])
        elif result.wavelength is not None:
            limits = heatmap_limits(
                clear_of_rim(result.heatmap[snapshot.frame], result.wavelength, spacing)
            )
            automatic = sparse_labels(result.reference, snapshot.shape) if given is None else None
        return _Prepared(result, automatic, limits, orientation_picture(result))

    def show(prepared: _Prepared) -> list[Layer]:
        snapshot.check()
        result = prepared.result
        record = {
            **snapshot.record(result.wavelength and result.wavelength / size),
            "imposed_pattern": pattern,
            "misorientation": misorientation,
        }
        with selection_kept(snapshot.viewer):
            layers = [
                *_put_heatmap(snapshot, prepared, reference, record),
                *_put_maps(snapshot, prepared, record),
                put_defects(snapshot, result, record),
            ]
        snapshot.workspace.analysis = result, calibration, state
        show_view(snapshot, view)
        snapshot.workspace.changed.emit()
        return layers

    return Action(compute, show)


def show_view(snapshot: LayerSnapshot, view: str) -> None:
    viewer, image = snapshot.viewer, snapshot.image
    leave_grid(viewer, image)
    others = {*styles.OPAQUE, "classes"}.union(*VIEWS.values()) - set(VIEWS[view])
    hide(viewer, image, *others)
    for layer in outputs_of(viewer, image, *VIEWS[view]):
        if not layer.visible:  # Showing a visible layer would make napari drop the brush.
            layer.visible = True


def _labels_or_saved(reference: Any, shape: tuple[int, ...]) -> NDArray | Reference | None:
    if not isinstance(reference, SparseLabels):
        return reference
    if not len(reference.pixels):
        return None
    labels = np.zeros(shape, np.min_scalar_type(reference.classes.max()))
    labels.flat[reference.pixels] = reference.classes
    return labels


def _put_heatmap(
    snapshot: LayerSnapshot,
    prepared: _Prepared,
    reference: Labels | Reference | None,
    record: dict[str, Any],
) -> list[Layer]:
    if prepared.limits is None:
        stale = output_of(snapshot.viewer, snapshot.image, styles.HEATMAP.role)
        if stale is not None:
            keep_aside(stale, styles.KEPT.role, "Earlier")
        return []
    layers = []
    if prepared.automatic is not None:
        if not (isinstance(reference, Labels) and reference in snapshot.viewer.layers):
            reference = reference_layer(snapshot, record["wavelength_px"])
        add_paint(reference, prepared.automatic, snapshot.shape)
        layers.append(reference)
    if reference is not None:
        snapshot.workspace.remember(reference)
    orders = reference.orders if isinstance(reference, Reference) else DEFAULT_ORDERS
    record = {**record, "orders": orders, "smoothing": HEATMAP_SMOOTHING, "range": None}
    record |= {"reference": getattr(reference, "name", "saved"), "pooled": False}
    return [
        *layers,
        put_heatmap(snapshot, Heatmap(prepared.result.heatmap, record, prepared.limits)),
    ]


def _put_maps(snapshot: LayerSnapshot, prepared: _Prepared, record: dict[str, Any]) -> list[Layer]:
    viewer, image, result = snapshot.viewer, snapshot.image, prepared.result

    def put(style: styles.Style, data: NDArray, **options: Any) -> Layer:
        old = output_of(viewer, image, style.role)
        return put_output(viewer, image, style, data, record, old, **options)

    colours: dict[int | None, str] = {
        code: PATTERN_COLOURS.get(name, "transparent") for code, name in enumerate(result.PATTERNS)
    }
    grains, grain_table = _grains(result)
    layers = [
        put(
            styles.PATTERN,
            result.pattern_map,
            colormap=DirectLabelColormap(color_dict={**colours, None: "transparent"}),
            features=pd.DataFrame({"index": list(colours), "pattern": result.PATTERNS}),
        ),
        put(styles.GRAINS, grains, features=grain_table),
        put(styles.ORDER, result.order, contrast_limits=(0, 1)),
        put(styles.ORIENTATION, prepared.orientation),
    ]
    for layer in layers[:2]:
        layer.editable = False  # The figures would not follow.
    return layers


def _grains(result: Analysis) -> tuple[NDArray, pd.DataFrame]:
    """Labels that are unique through a stack, since a layer has one table for all its frames."""
    labels, table = result.grains, result.grain_table
    if "frame" in table:
        counts = labels.max(axis=(-2, -1), keepdims=True)
        starts = (np.cumsum(counts).reshape(counts.shape) - counts).astype(labels.dtype)
        labels = np.where(labels > 0, labels + starts, 0)
        return labels, table.assign(index=table["label"] + starts.ravel()[table["frame"]])
    return labels, table.assign(index=table["label"])
