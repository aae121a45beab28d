"""Analysing an image layer, and reading back the analysis as it stands on screen."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from numpy.typing import NDArray

from ...analysis.heatmaps import shown_heatmap
from ...analysis.pipeline import analyze
from ...analysis.result import Analysis
from ...shapelets.labels import SparseLabels, sparse_labels
from ...shapelets.reference import NO_POOLED_VECTORS, Reference
from ...shapelets.responses import DEFAULT_ORDERS
from ...structure.grains import DEFAULT_MISORIENTATION
from ...utils.errors import InputError, collected_warnings, warn
from ...utils.tasks import Progress, progress_between
from ..findings import Findings
from ..inputs import describe_changes
from ..outputs import (
    hide,
    keep_aside,
    output_of,
    outputs_of,
    record_of,
    reveal,
    selection_kept,
)
from ..styles import HEATMAP, KEPT, OPAQUE
from ..workspace import LayerSnapshot
from .action import Action
from .defects import carry_over, put_defects, read_edits
from .heatmap import Heatmap, Options, put_heatmap, remove_classes
from .overlays import OVERLAYS, put_overlay
from .painting import (
    add_paint,
    checked_reference,
    current_reference,
    is_paper_only,
    reference_layer,
)
from .renewal import is_out_of_date, is_same_reference, reference_now, renewal_action
from .responses import leave_grid
from .views import (
    BARE_VIEW,
    DEFAULT_VIEW,
    VIEWS,
    has_content,
    remove_view_layers,
    show_view,
    views_of,
)

_CONSOLE_MAPS = ("pattern", "grains", "order", "orientation")
# A heatmap hardly changes within this share of its period.
_SAME_PERIOD = 0.02


@dataclass(frozen=True)
class Request:
    pattern: str | None = None
    misorientation: float = DEFAULT_MISORIENTATION
    heatmap: Options = field(default_factory=Options)
    view: str | None = None
    """The one to show, with its layers alone. None is for the console, which gets all the maps."""


@dataclass(frozen=True)
class _Computed:
    findings: Findings
    heatmap: Heatmap | None
    overlays: dict[str, dict[str, Any]]


def add_analysis(
    viewer: ViewerModel,
    image: Image,
    reference: Labels | Reference | None = None,
    *,
    wavelength: float | None = None,
    pattern: str | None = None,
    misorientation: float = DEFAULT_MISORIENTATION,
    pooled: bool = False,
) -> list[Layer]:
    """Run `analyze` on an image, and add or update its layers. `analysis_of` gives the numbers.

    The reference is by default the one last used on this image. If there is none, or it is
    blank, the best-ordered regions are painted in. `wavelength` is in the layer's units. With
    `pooled`, the heatmap is the one that the docks show. Corrections to the defects carry over.
    """
    snapshot = LayerSnapshot.of(viewer, image, wavelength)
    reference = (
        current_reference(snapshot) if reference is None else checked_reference(snapshot, reference)
    )
    orders = reference.orders if isinstance(reference, Reference) else DEFAULT_ORDERS
    request = Request(pattern, misorientation, Options(orders, pooled=pooled))
    return analysis_action(snapshot, reference, request).run()


def analysis_of(viewer: ViewerModel, image: Image) -> Analysis:
    """An image's latest analysis as it is on screen: with the corrected defects, and the heatmap.

    A heatmap that has not yet followed the painted reference is renewed first.
    """
    snapshot = LayerSnapshot.of(viewer, image)
    findings = snapshot.workspace.findings
    if findings is None:
        raise InputError("This image has not been analysed yet. Analyze it first.")
    if changes := snapshot.inputs.changes_since(findings.inputs):
        raise InputError(f"{describe_changes(changes)} since the analysis. Analyze it again.")
    read_edits(snapshot)
    if findings.found.wavelength is None:
        return findings.corrected
    return _with_heatmap_on_screen(snapshot, findings)


def analysis_action(
    snapshot: LayerSnapshot, reference: Labels | Reference | None, request: Request
) -> Action[_Computed, list[Layer]]:
    get_reference = None if reference is None else snapshot.reference_source(reference)
    automatic_paint = snapshot.workspace.automatic_paint

    def compute(progress: Progress) -> _Computed:
        given = get_reference and get_reference()
        # Paint that the last analysis chose is chosen anew, for the present period and mask.
        if _is_blank(given) or (request.view and is_same_reference(given, automatic_paint)):
            given = None
        with collected_warnings() as doubts:
            findings = _analyse(snapshot, given, request, progress_between(progress, 0, 0.8))
        result = findings.found
        for doubt in doubts:
            if not (request.view and doubt in result.caveats):  # The dock has a place for those.
                warn(doubt)
        heatmap = _heatmap(findings, request.heatmap)
        progress(0.9)
        shown = [role for role in VIEWS[findings.view] if has_content(result, role)]
        overlays = {
            role: OVERLAYS[role].contents(result, findings.period)
            for role in (shown if request.view else _CONSOLE_MAPS)
            if role in OVERLAYS
        }
        return _Computed(findings, heatmap, overlays)

    def show(computed: _Computed) -> list[Layer]:
        snapshot.check()
        viewer, image, findings = snapshot.viewer, snapshot.image, computed.findings
        read_edits(snapshot)
        carry_over(snapshot, findings)
        snapshot.workspace.findings = findings
        with selection_kept(viewer):
            remove_view_layers(snapshot)
            layers = _put_heatmap(snapshot, computed, reference)
            for role in _CONSOLE_MAPS:
                if not request.view or output_of(viewer, image, role) is not None:
                    layers.append(
                        put_overlay(snapshot, findings, role, computed.overlays.get(role))
                    )
                    snapshot.made(layers[-1])
            if not request.view or output_of(viewer, image, "defects") is not None:
                layers.append(put_defects(snapshot, findings))
                snapshot.made(layers[-1])
        if request.view:
            show_view(snapshot, findings, findings.view, computed.overlays)
        else:
            leave_grid(viewer, image)
            hide(viewer, image, *OPAQUE)
            reveal(outputs_of(viewer, image, "heatmap", "reference", "defects"))
        snapshot.workspace.changed.emit()
        return layers

    return Action(compute, show)


def _analyse(
    snapshot: LayerSnapshot,
    given: SparseLabels | Reference | None,
    request: Request,
    progress: Progress,
) -> Findings:
    calibration, options = snapshot.calibration, request.heatmap
    size = calibration.size if calibration.unit else 1
    result = analyze(
        snapshot.cache().prepared,
        wavelength=snapshot.chosen_wavelength and snapshot.chosen_wavelength * size,
        pattern=request.pattern,
        spacing=calibration.spacing if calibration.unit else calibration.aspect,
        unit=calibration.unit or "px",
        misorientation=request.misorientation,
        progress=progress,
    )
    record = {
        **snapshot.record(result.wavelength and result.wavelength / size),
        "imposed_pattern": request.pattern,
        "misorientation": request.misorientation,
    }
    automatic = sparse_labels(result.reference, snapshot.shape)
    used = automatic if given is None else given
    if result.wavelength is not None and not _is_blank(used):
        result = _with_reference(result, used, options, given is None)
    views = views_of(result)
    view = next((each for each in (request.view, DEFAULT_VIEW) if each in views), BARE_VIEW)
    chosen = automatic if given is None else None
    return Findings(result, result, snapshot.inputs, record, chosen, views, view)


def _with_reference(
    result: Analysis, reference: SparseLabels | Reference, options: Options, is_automatic: bool
) -> Analysis:
    result = result.with_reference(
        _dense(reference, result.mask.shape) if isinstance(reference, SparseLabels) else reference,
        pooled=options.pooled,
        orders=options.orders,
        smoothing=options.smoothing,
    )
    if is_automatic:
        return replace(result, settings={**result.settings, "reference": "automatic"})
    return result


def _heatmap(findings: Findings, options: Options) -> Heatmap | None:
    result = findings.found
    if result.wavelength is None:
        return None
    if "heatmap" in result.missing:
        warn(result.missing["heatmap"])
        return None
    settings, shown = result.settings, shown_heatmap(result)
    pooled, reference = settings["pooled"], result.reference
    record = {**findings.record, "orders": settings["orders"], "range": None, "pooled": pooled}
    record["smoothing"] = settings["pooled_smoothing" if pooled else "smoothing"]
    if not isinstance(reference, Reference):
        reference = sparse_labels(reference, findings.shape)
    if options.pooled and is_paper_only(reference):
        warn(NO_POOLED_VECTORS)
    values = shown.values if pooled or options.hide_rim else result.heatmap
    return Heatmap(values, record, shown.limits, reference)


def _put_heatmap(
    snapshot: LayerSnapshot, computed: _Computed, reference: Labels | Reference | None
) -> list[Layer]:
    """The heatmap; before it the reference, if that was blank."""
    viewer, workspace, heatmap = snapshot.viewer, snapshot.workspace, computed.heatmap
    remove_classes(snapshot)  # They belong to the earlier heatmap.
    if heatmap is None:
        if (earlier := output_of(viewer, snapshot.image, HEATMAP.role)) is not None:
            keep_aside(earlier, KEPT.role, "Earlier")
        return []
    layers = []
    if (automatic := computed.findings.automatic) is not None:
        if not (isinstance(reference, Labels) and reference in viewer.layers):
            reference = reference_layer(snapshot, computed.findings.period)
        layers = _paint_in(snapshot, reference, automatic)
    if reference is not None:
        workspace.remember(reference)
    record = {**heatmap.record, "reference": getattr(reference, "name", "saved")}
    return [*layers, put_heatmap(snapshot, replace(heatmap, record=record))]


def _paint_in(snapshot: LayerSnapshot, labels: Labels, automatic: SparseLabels) -> list[Layer]:
    """In the place of any earlier automatic paint. Gives the layer, if it was blank."""
    workspace, get_paint = snapshot.workspace, snapshot.reference_source(labels)
    was_blank = _is_blank(paint := get_paint())
    if not was_blank:
        if not is_same_reference(paint, workspace.automatic_paint):
            return []  # The user has painted meanwhile. That stays, and the heatmap is out of date.
        labels.data = np.zeros_like(labels.data)
    add_paint(labels, automatic, snapshot.shape)
    workspace.automatic_paint = get_paint()
    return [labels] if was_blank else []


def _with_heatmap_on_screen(snapshot: LayerSnapshot, findings: Findings) -> Analysis:
    layer, result = output_of(snapshot.viewer, snapshot.image, HEATMAP.role), findings.corrected
    if layer is None:
        reference, options = reference_now(snapshot), Options(pooled=result.settings["pooled"])
        if isinstance(reference, Reference):
            options = replace(options, orders=reference.orders)
    else:
        if is_out_of_date(snapshot, layer):
            try:
                renewal_action(snapshot, reveal=False).run()
            except InputError as error:
                warn(f"The heatmap is still that of the earlier reference. {error}")
        reference, record = snapshot.workspace.heatmap_reference, record_of(layer)
        options = Options(record["orders"], record["smoothing"], pooled=record["pooled"])
        if not math.isclose(record["wavelength_px"], findings.period, rel_tol=_SAME_PERIOD):
            warn("The heatmap on screen is for another period than the analysis and its heatmap.")
    if reference is None or _is_blank(reference):
        return result
    is_automatic = is_same_reference(reference, findings.automatic)
    return _with_reference(result, reference, options, is_automatic)


def _is_blank(reference: SparseLabels | Reference | None) -> bool:
    return isinstance(reference, SparseLabels) and not len(reference.pixels)


def _dense(paint: SparseLabels, shape: tuple[int, ...]) -> NDArray:
    labels = np.zeros(shape, np.min_scalar_type(paint.classes.max()))
    labels.flat[paint.pixels] = paint.classes
    return labels
