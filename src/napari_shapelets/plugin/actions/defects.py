"""The defects as a Points layer, in which the user corrects them.

The corrections live in the workspace, not in the layer, so that they outlast both the layer and
the analysis.
"""

import math
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from napari.components import ViewerModel
from napari.layers import Points
from napari.utils.events import Event

from ...analysis.corrections import Corrections
from ...analysis.result import Analysis
from ...plots.legends import SYMBOLS, symbols_of
from ...structure.lattices import LATTICES
from ...structure.tables import lie_on
from ..findings import Findings, History
from ..outputs import KEY, add_output, keep_aside, output_of, record_of, selection_kept
from ..specimens import specimen_of
from ..styles import DEFECTS, MARK_PERIODS, NOT_COUNTED
from ..workspace import LayerSnapshot

KINDS = {
    symbol.label: kind
    for symbol, kind in zip(
        SYMBOLS,
        [("dislocation", 0), ("disclination", 1), ("disclination", -1), ("added", math.nan)],
        strict=False,
    )
}
"""For each symbol's label, the `kind` and the sign of the `charge` in the table of defects."""

_EMPHASIS = 2
_POSITION = ["row", "column", "frame"]
_in_a_drag: weakref.WeakSet[Points] = weakref.WeakSet()


def carry_over(snapshot: LayerSnapshot, findings: Findings) -> None:
    """Apply the corrections so far to a new analysis, if they were made on the same pixels."""
    workspace, layer = snapshot.workspace, _layer(snapshot)
    if workspace.corrections.pixels != snapshot.inputs.pixels:
        if layer is not None and record_of(layer)["edited"]:
            keep_aside(layer, "kept defects", "Edited")
        workspace.corrections = History(snapshot.inputs.pixels)
    _correct(findings, workspace.corrections.current)


def put_defects(snapshot: LayerSnapshot, findings: Findings) -> Points:
    viewer, layer = snapshot.viewer, _layer(snapshot)
    if layer is not None and layer.ndim != len(findings.shape):
        viewer.layers.remove(layer)
        layer = None
    if layer is None:
        layer = add_output(viewer, snapshot.image, DEFECTS, None, findings.record)
        # Some edits announce new points, and some new features.
        for event in (layer.events.data, layer.events.features):
            event.connect(partial(_edited, viewer), position="first")
        layer.mouse_drag_callbacks.append(partial(_one_step_for_a_drag, viewer))
        layer.bind_key("Control-Z", _on_key(viewer, History.undo))
        layer.bind_key("Control-Shift-Z", _on_key(viewer, History.redo))
    layer.metadata[KEY] = {**record_of(layer), **findings.record, "edited": None}
    layer.selected_data = set()
    layer.data = points_of(findings.corrected.defects, findings.shape)
    _mark(layer, findings, pd.DataFrame(index=range(len(layer.data))))
    layer.current_size = MARK_PERIODS * findings.period
    if len(layer.data):
        layer.size = layer.current_size
    return layer


def read_edits(snapshot: LayerSnapshot) -> None:
    """Take whatever the user has done to the layer as one step of the corrections."""
    findings, layer = snapshot.workspace.findings, _layer(snapshot)
    if findings is None or layer is None or record_of(layer)["edited"] is None:
        return
    shown = findings.corrected.defects
    before = points_of(shown, findings.shape)
    if not np.array_equal(before, layer.data):
        wanted = _rows_for(layer.data, before, findings, snapshot.workspace.kind_to_add)
    elif "kind" in layer.features and list(layer.features["kind"]) != list(shown["kind"]):
        wanted = shown.assign(kind=layer.features["kind"].to_numpy())  # In a table of features.
    else:
        return
    _revise(snapshot, findings, wanted)


def give_kind(snapshot: LayerSnapshot, label: str) -> None:
    """The selected points, and those added from now on, are of this kind."""
    read_edits(snapshot)
    snapshot.workspace.kind_to_add = label
    findings, layer = snapshot.workspace.findings, _layer(snapshot)
    if findings is None or layer is None:
        return
    wanted = findings.corrected.defects.copy()
    symbols = symbols_of(wanted)
    if rows := [row for row in layer.selected_data if symbols[row].label != label]:
        for name, value in _columns_for(label, findings.found).items():
            wanted.loc[rows, name] = value
        _revise(snapshot, findings, wanted)


def change_history(snapshot: LayerSnapshot, change: Callable[[History], None]) -> None:
    """Such as `History.undo`."""
    read_edits(snapshot)
    workspace = snapshot.workspace
    if workspace.findings is not None:
        change(workspace.corrections)
        _correct(workspace.findings, workspace.corrections.current)
        if _layer(snapshot) is not None:
            with selection_kept(snapshot.viewer):
                put_defects(snapshot, workspace.findings)
        workspace.changed.emit()


def emphasise(layer: Points, rows: list[int]) -> None:
    """Give these marks a thick line. napari's own highlight is lost beside a thin one."""
    widths = np.full(len(layer.data), DEFECTS.options["border_width"])
    widths[rows] *= _EMPHASIS
    if not np.allclose(widths, layer.border_width):
        layer.border_width = widths


def points_of(table: pd.DataFrame, shape: tuple[int, ...]) -> np.ndarray:
    """The rows of a table as the coordinates of a layer."""
    frames = np.unravel_index(table["frame"].astype(int), shape[:-2]) if len(shape) > 2 else ()
    return np.column_stack([*frames, table["row"], table["column"]]).astype(float)


def are_counted(result: Analysis) -> np.ndarray:
    return lie_on(result.analysed, points_of(result.defects, result.analysed.shape))


def _layer(snapshot: LayerSnapshot) -> Any:
    return output_of(snapshot.viewer, snapshot.image, DEFECTS.role)


def _correct(findings: Findings, corrections: Corrections) -> None:
    found = findings.corrected = findings.found
    if corrections:
        findings.corrected = found.with_defects(
            corrections.applied_to(found.defects, findings.period)
        )


def _revise(snapshot: LayerSnapshot, findings: Findings, wanted: pd.DataFrame) -> None:
    found, history, layer = findings.found, snapshot.workspace.corrections, _layer(snapshot)
    wanted = found.with_defects(wanted).defects  # With every column, and no unknown kind.
    history.do(history.current.revised(found.defects, wanted, findings.period))
    findings.corrected = found.with_defects(history.current.flagged(wanted))
    _mark(layer, findings, layer.features)
    snapshot.workspace.changed.emit()


def _rows_for(
    points: np.ndarray, before: np.ndarray, findings: Findings, kind: str
) -> pd.DataFrame:
    """A point that has stayed or moved keeps its row. napari's own features cannot be trusted for
    that: it copies the last point's to a new one, which would be measurements never made."""
    rows = {tuple(point): row for row, point in enumerate(before)}
    moved = len(points) == len(before)
    sources = [rows.get(tuple(point), row if moved else -1) for row, point in enumerate(points)]
    table = findings.corrected.defects.reindex(sources).reset_index(drop=True)
    for name, value in _columns_for(kind, findings.found).items():
        table.loc[np.less(sources, 0), name] = value
    table["row"], table["column"] = points[:, -2], points[:, -1]
    if len(findings.shape) > 2:
        frames = tuple(np.round(points[:, :-2]).astype(int).T)
        table["frame"] = np.ravel_multi_index(frames, findings.shape[:-2], mode="clip")
    return table


def _columns_for(label: str, result: Analysis) -> dict[str, Any]:
    """A disclination turns the lattice by the least angle that it can."""
    kind, sign = KINDS[label]
    shares = result.table[[f"{name}_fraction" for name in LATTICES]].sum().to_numpy()
    fold = list(LATTICES.values())[shares.argmax()].fold
    return {"kind": kind, "charge": sign / fold, "burgers_row": np.nan, "burgers_column": np.nan}


def _mark(layer: Points, findings: Findings, features: pd.DataFrame) -> None:
    """Give the points their features and symbols. Columns of the user's own stay."""
    result, record = findings.corrected, record_of(layer)
    record["edited"] = None  # What the plugin does to the layer is no edit.
    layer.set_view_slice()  # napari leaves a hidden layer's as it was, and then draws from it.
    table, counted = result.defects, are_counted(result)
    own = table.drop(columns=_POSITION, errors="ignore").assign(counted=counted)
    layer.features = features.assign(**own)
    if symbols := symbols_of(table):
        layer.symbol = [symbol.napari for symbol in symbols]
        colours = np.where(counted, [symbol.colour for symbol in symbols], NOT_COUNTED.colour)
        layer.border_color = colours.tolist()
    record["edited"] = result.settings["defects_edited"]


def _edited(viewer: ViewerModel, event: Event) -> None:
    is_done = getattr(event, "action", "changed") in ("added", "removed", "changed")
    if is_done and event.source not in _in_a_drag and record_of(event.source)["edited"] is not None:
        _read_edits_of(viewer, event.source)


def _one_step_for_a_drag(viewer: ViewerModel, layer: Points, event: Any) -> Iterator[None]:
    """napari announces every move of the mouse as an edit."""
    _in_a_drag.add(layer)
    try:
        yield
        while event.type == "mouse_move":
            yield
    finally:
        _in_a_drag.discard(layer)
    _read_edits_of(viewer, layer)


def _read_edits_of(viewer: ViewerModel, layer: Points) -> None:
    if (image := specimen_of(viewer, layer)) is not None:
        read_edits(LayerSnapshot.of(viewer, image, reread=False))


def _on_key(viewer: ViewerModel, change: Callable[[History], None]) -> Callable[[Points], None]:
    """Not a `partial`: napari asks every key's function for its name."""

    def change_corrections(layer: Points) -> None:
        if (image := specimen_of(viewer, layer)) is not None:
            change_history(LayerSnapshot.of(viewer, image), change)

    return change_corrections
