"""The table of defects as a Points layer, and back."""

from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Points
from napari.utils.events import Event

from ...analysis.result import Analysis
from ...plots.legends import SYMBOLS, symbols_of
from ..outputs import KEY, add_output, keep_aside, output_of, record_of
from ..styles import DEFECTS
from ..workspace import LayerSnapshot

_POSITION = ["row", "column", "frame"]
_DIAMETER = 1.5
"""In wavelengths: the symbols are hollow, so that the defect shows through."""


def put_defects(snapshot: LayerSnapshot, result: Analysis, record: dict[str, Any]) -> Points:
    viewer, image, table = snapshot.viewer, snapshot.image, result.defects
    layer = output_of(viewer, image, DEFECTS.role)
    if layer is not None and (layer.ndim != image.ndim or record_of(layer).get("edited")):
        keep_aside(layer, "kept defects", "Edited")  # The user's corrections are never lost.
        layer = None
    if layer is None:
        layer = add_output(viewer, image, DEFECTS, None, record, ndim=image.ndim)
        layer.events.data.connect(_edited, position="first")

    frames = np.unravel_index(table["frame"], snapshot.shape[:-2]) if "frame" in table else ()
    layer.selected_data = set()
    layer.metadata[KEY] = {**record_of(layer), **record, "edited": None}
    layer.data = np.column_stack([*frames, table["row"], table["column"]])
    layer.features = table.drop(columns=_POSITION, errors="ignore")
    size = _DIAMETER * (record["wavelength_px"] or 10)
    if len(table):
        symbols = symbols_of(table)
        layer.symbol = [symbol.napari for symbol in symbols]
        layer.border_color = [symbol.colour for symbol in symbols]
        layer.size = size
    layer.current_size = size
    record_of(layer)["edited"] = False
    return layer


def defects_in(layer: Points, shape: tuple[int, ...]) -> pd.DataFrame:
    table = layer.features.assign(row=layer.data[:, -2], column=layer.data[:, -1])
    if len(shape) > 2:
        frames = np.round(layer.data[:, :-2]).astype(int).T
        table["frame"] = np.ravel_multi_index(tuple(frames), shape[:-2], mode="clip")
    return table


def _edited(event: Event) -> None:
    layer = event.source
    if record_of(layer)["edited"] is None or event.action not in ("added", "removed", "changed"):
        return
    record_of(layer)["edited"] = True
    if event.action == "added":
        # napari copies the last point's features, which would be measurements never made.
        new = np.isin(range(len(layer.data)), np.mod(event.data_indices, len(layer.data)))
        features = layer.features.astype({"kind": object})
        features.loc[new] = np.nan
        features.loc[new, "kind"] = "added"
        layer.features = features
        layer.symbol = np.where(new, SYMBOLS[-1].napari, [str(each) for each in layer.symbol])
        layer.border_color = [symbol.colour for symbol in symbols_of(features)]
