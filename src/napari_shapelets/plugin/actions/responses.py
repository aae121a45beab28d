"""A layer for the response to each shapelet."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from numpy.typing import NDArray

from ...shapelets.contrast import clear_of_rim
from ...shapelets.live import LiveDistance
from ...shapelets.responses import DEFAULT_ORDERS, Quantity, checked_orders
from ...utils.tasks import Progress, progress_between
from ...utils.tiles import Region
from ..canvas import grid_of
from ..geometry import region_on_screen
from ..maps import Map
from ..outputs import output_of, outputs_of, selection_kept
from ..styles import Style, angle_style, response_style
from ..workspace import LayerSnapshot
from .action import PREVIEW_SIDE, Action, put_map


class _Output(NamedTuple):
    style: Style
    data: Any
    record: dict[str, Any]
    highest: float


def add_responses(
    viewer: ViewerModel,
    image: Image,
    *,
    wavelength: float | None = None,
    orders: Iterable[int] = DEFAULT_ORDERS,
    angles: bool = False,
) -> list[Image]:
    """Add or update a layer for each order m, and with `angles` one of its best angle too.

    `wavelength` is in the layer's units; by default it is the image's own.
    """
    return responses_action(LayerSnapshot.of(viewer, image, wavelength), orders, angles).run()


def responses_action(
    snapshot: LayerSnapshot, orders: Iterable[int], angles: bool
) -> Action[list[_Output], list[Image]]:
    orders = checked_orders(orders)
    on_screen = region_on_screen(snapshot.image, PREVIEW_SIDE)
    quantities: list[Quantity] = ["magnitude", "angle"] if angles else ["magnitude"]

    def compute(progress: Progress) -> list[_Output]:
        cache = snapshot.cache()
        wavelength = snapshot.wavelength(cache)
        engine = cache.engine(wavelength, orders, progress_between(progress, 0, 0.6))
        outputs = []
        for quantity in quantities:
            for index, m in enumerate(orders):
                source = Map(engine, partial(_response, engine, quantity, index))
                preview = source.preview(snapshot.frame, on_screen)
                record = {**snapshot.record(wavelength), "m": m}
                if quantity == "angle":
                    style, highest = angle_style(m), 360 / m
                else:
                    sample = clear_of_rim(preview, wavelength, cache.aspect)
                    style, highest = response_style(m), float(np.percentile(sample, 99.8)) or 1
                outputs.append(_Output(style, source.layer_data(preview), record, highest))
                progress(0.6 + 0.4 * len(outputs) / len(quantities) / len(orders))
        return outputs

    def show(outputs: list[_Output]) -> list[Image]:
        snapshot.check()
        viewer, image = snapshot.viewer, snapshot.image
        layers = []
        with selection_kept(viewer):
            for style, data, record, highest in outputs:
                old = output_of(viewer, image, style.role, m=record["m"])
                options = {"contrast_limits": (0, highest), "visible": True}
                layers.append(put_map(snapshot, style, data, record, old, **options))
            for layer in outputs_of(viewer, image, "response", "angle"):
                if layer not in layers:
                    viewer.layers.remove(layer)
        return layers

    return Action(compute, show)


def show_grid(viewer: ViewerModel, image: Image, enabled: bool) -> None:
    """Lay the image and its responses side by side, each with its name."""
    responses = outputs_of(viewer, image, "response", "angle")
    for layer in [image, *responses]:
        layer.name_overlay.visible = enabled
        layer.visible = layer.visible or enabled
    grid_of(viewer).stride = 1
    grid_of(viewer).enabled = enabled
    viewer.reset_view()


def leave_grid(viewer: ViewerModel, image: Image) -> None:
    """Layers that lie over the image need a single view."""
    if grid_of(viewer).enabled:
        show_grid(viewer, image, False)


def _response(
    engine: LiveDistance, quantity: Quantity, index: int, frame: tuple[int, ...], region: Region
) -> NDArray:
    values = engine.tiles.response(frame, region, quantity)[index].view()
    values.flags.writeable = False  # The heatmap is computed from the same memory.
    return values
