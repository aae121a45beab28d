"""The ways of looking at an analysis. A view's layers are made for it, and go when it does."""

import weakref
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Points

from ...analysis.result import Analysis
from ...utils.errors import InputError
from ..findings import Findings
from ..outputs import hide, micrographs_in, output_of, outputs_of, record_of, reveal, selection_kept
from ..specimens import bring_forward
from ..styles import OPAQUE, OUTLINE
from ..workspace import LayerSnapshot, workspace_of
from .defects import put_defects
from .outline import outline_reference, remove_outline
from .overlays import OVERLAYS, put_overlay
from .painting import current_reference, put_brush_down
from .responses import leave_grid

VIEWS = {
    "Defects on the heatmap": ("heatmap", "masked", "vacancies", "defects"),
    "Heatmap": ("heatmap",),
    "Defects": ("defects", "masked", "vacancies"),
    "Counted area": ("uncounted", "defects"),
    "Orientation": ("orientation",),
    "Local order": ("order",),
    "Strain": ("strain",),
    "Grains": ("grains",),
    "Pattern type": ("pattern",),
    "Dots": ("dots", "vacancies"),
    "Voronoi cells": ("voronoi", "vacancies"),
    "Line edges": ("edges",),
    "Line ends and junctions": ("line_defects",),
    "Micrograph": ("masked",),
}
"""The roles of the layers that are visible in each. The first is the view's subject."""

DEFAULT_VIEW, *_, BARE_VIEW = VIEWS

# The table of a result without which a layer would be empty.
_TABLES = {
    "grains": "grain_table",
    "dots": "dots",
    "voronoi": "dots",
    "vacancies": "vacancies",
    "edges": "edges",
    "line_defects": "line_defects",
}
_made_for_a_view: weakref.WeakSet[Layer] = weakref.WeakSet()


def has_content(result: Analysis, role: str) -> bool:
    if role in _TABLES:
        return not getattr(result, _TABLES[role]).empty
    if role == "masked":
        return not result.mask.all()
    if role in ("strain", "orientation"):
        values = result.local_period if role == "strain" else result.orientation
        return not np.isnan(values).all()
    return result.wavelength is not None


def views_of(result: Analysis) -> list[str]:
    return [
        view for view, roles in VIEWS.items() if view == BARE_VIEW or has_content(result, roles[0])
    ]


def view_on_screen(snapshot: LayerSnapshot, findings: Findings) -> str:
    """The view that is nearest to the visible layers, whoever showed or hid them."""
    layers = outputs_of(snapshot.viewer, snapshot.image)
    visible = {record_of(layer)["role"] for layer in layers if layer.visible}

    def likeness(view: str) -> tuple[int, int, bool]:
        roles = set(VIEWS[view]) - {"masked", "vacancies"}
        return -len(roles - visible), len(roles & visible), view == findings.view

    return max(findings.views, key=likeness)


def show_defects(snapshot: LayerSnapshot) -> Points:
    """Over whatever else is shown."""
    viewer, image, findings = snapshot.viewer, snapshot.image, snapshot.workspace.findings
    if findings is None:
        raise InputError("This image has not been analysed yet. Analyze it first.")
    leave_grid(viewer, image)
    if output_of(viewer, image, "defects") is None:
        _add(snapshot, findings, "defects", None)
    reveal(outputs_of(viewer, image, "defects"))
    return output_of(viewer, image, "defects")


def show_view(
    snapshot: LayerSnapshot, findings: Findings, view: str, ready: dict[str, Any] | None = None
) -> None:
    """`ready` holds the contents of any layers that were prepared on another thread."""
    viewer, image = snapshot.viewer, snapshot.image
    roles = [role for role in VIEWS[view] if has_content(findings.found, role)]
    findings.view = view
    leave_grid(viewer, image)
    put_brush_down(viewer, image)
    others = {*OPAQUE, "classes", "mask", "reference"}.union(*VIEWS.values()) - set(roles)
    hide(viewer, image, *others)
    with selection_kept(viewer):
        for layer in outputs_of(viewer, image, *others):
            if layer in _made_for_a_view:
                viewer.layers.remove(layer)
        for role in roles:
            if role != "heatmap" and output_of(viewer, image, role) is None:
                _add(snapshot, findings, role, (ready or {}).get(role))
    reveal([layer for role in roles for layer in outputs_of(viewer, image, role)])
    if "heatmap" in roles and output_of(viewer, image, "heatmap") is not None:
        outline_reference(snapshot, current_reference(snapshot), findings.period)
    else:
        remove_outline(snapshot)


def show_specimen(viewer: ViewerModel, image: Image) -> None:
    """Bring an image forward. The others keep no layer that is quick to make again."""
    bring_forward(viewer, image)
    with selection_kept(viewer):
        for other in micrographs_in(viewer):
            for layer in outputs_of(viewer, other) if other is not image else []:
                if layer in _made_for_a_view or record_of(layer)["role"] == OUTLINE.role:
                    workspace_of(viewer, other).put_away.insert(0, record_of(layer))
                    viewer.layers.remove(layer)
        workspace = workspace_of(viewer, image)
        records, workspace.put_away = workspace.put_away, []
        for record in records:
            snapshot, role, findings = (
                LayerSnapshot.of(viewer, image),
                record["role"],
                workspace.findings,
            )
            if role == OUTLINE.role:
                reference = current_reference(snapshot)
                if not getattr(reference, "visible", True):  # Or it has been painted in since.
                    outline_reference(snapshot, reference, record["wavelength_px"])
            elif (
                findings
                and role in VIEWS[findings.view]
                and has_content(findings.found, role)
                and output_of(viewer, image, role) is None
            ):
                _add(snapshot, findings, role, None)


def remove_view_layers(snapshot: LayerSnapshot) -> None:
    for layer in outputs_of(snapshot.viewer, snapshot.image):
        if layer in _made_for_a_view:
            snapshot.viewer.layers.remove(layer)


def _add(snapshot: LayerSnapshot, findings: Findings, role: str, contents: Any) -> None:
    if role in OVERLAYS:
        layer = put_overlay(snapshot, findings, role, contents)
        _made_for_a_view.add(layer)
    else:
        layer = put_defects(snapshot, findings)
    snapshot.workspace.made_from[layer] = findings.inputs
