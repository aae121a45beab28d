"""The response distance as a layer."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from numpy.typing import NDArray

from ...io.references import save_reference
from ...preprocessing.rim import RIM_WIDTH
from ...shapelets.contrast import clear_of_rim, heatmap_limits, without_rim
from ...shapelets.labels import SparseLabels
from ...shapelets.live import LiveDistance
from ...shapelets.reference import Reference, can_be_pooled, make_reference
from ...shapelets.responses import DEFAULT_ORDERS, Responses, checked_orders
from ...shapelets.smoothing import HEATMAP_SMOOTHING
from ...utils.errors import InputError
from ...utils.tasks import Progress, progress_between
from ...utils.tiles import (
    Region,
    central_region,
    pad_region,
    relative_to,
    sample_frames,
    whole_frame,
)
from .. import outputs
from ..geometry import region_on_screen
from ..maps import Compute, Map
from ..outputs import hide, output_of, record_of, selection_kept
from ..styles import CLASSES, HEATMAP, KEPT, OPAQUE, REFERENCE, reference_colours
from ..workspace import LayerSnapshot
from .action import PREVIEW_SIDE, Action, put_map
from .outline import remove_outline
from .painting import checked_reference
from .responses import leave_grid

# Heatmaps that agree in these can share their colours.
_SAME_SCALE = ("pooled", "reference")


@dataclass(frozen=True)
class Options:
    orders: tuple[int, ...] = DEFAULT_ORDERS
    smoothing: float | None = None
    """By default, what suits the kind of distance."""
    rescale: bool = False
    classes: bool = False
    pooled: bool = False
    hide_rim: bool = False
    """Of the paper's distance; the pooled one has none."""


@dataclass(frozen=True)
class Heatmap:
    data: Any
    record: dict[str, Any]
    limits: tuple[float, float] | None
    """In distances; None keeps the colours as they are."""
    reference: SparseLabels | Reference
    classes: Any = None


def add_heatmap(
    viewer: ViewerModel,
    image: Image,
    reference: Labels | Reference | None = None,
    *,
    wavelength: float | None = None,
    orders: Iterable[int] | None = None,
    smoothing: float | None = None,
    rescale: bool = False,
    classes: bool = False,
    pooled: bool = False,
) -> list[Layer]:
    """Add or update an image's heatmap of the response distance.

    Parameters
    ----------
    reference : Labels or Reference, optional
        By default the one last used on this image, or else that of `add_reference`.
    wavelength : float, optional
        In the layer's units; by default the image's own.
    orders : integers, optional
        By default 1 to 6, or those of a saved reference.
    smoothing : float, optional
        The σ of a Gaussian, in wavelengths; 0 gives the exact distance. By default 0.4, or 0 if
        `pooled`.
    rescale : bool
        Stretch the values clear of the rim to run from 0 to 1.
    classes : bool
        If two or more labels are painted, add a layer of the one nearest to each pixel.
    pooled : bool
        Show the pooled distance, as the docks do, and not the paper's per-pixel one.

    Returns
    -------
    list of layers
        The heatmap, then the classes if there are any.
    """
    snapshot = LayerSnapshot.of(viewer, image, wavelength)
    reference = checked_reference(snapshot, reference)
    if orders is None:
        orders = reference.orders if isinstance(reference, Reference) else DEFAULT_ORDERS
    options = Options(checked_orders(orders), smoothing, rescale, classes, pooled)
    return heatmap_action(snapshot, reference, options).run()


def default_smoothing(pooled: bool) -> float:
    return 0 if pooled else HEATMAP_SMOOTHING


def keep_heatmap(viewer: ViewerModel, image: Image) -> Image:
    """Add a hidden copy of an image's heatmap, which later runs leave alone."""
    snapshot = LayerSnapshot.of(viewer, image)
    heatmap = output_of(snapshot.viewer, snapshot.image, HEATMAP.role)
    if heatmap is None:
        raise InputError("This image has no heatmap to keep. Compute one first.")
    look = {name: getattr(heatmap, name) for name in ("contrast_limits", "colormap", "opacity")}
    with selection_kept(snapshot.viewer):
        return put_map(
            snapshot, KEPT, heatmap.data_raw, record_of(heatmap), None, visible=False, **look
        )


def heatmap_action(
    snapshot: LayerSnapshot,
    reference: Labels | Reference,
    options: Options,
    live: bool = False,
    reveal: bool = True,
) -> Action[Heatmap, list[Layer]]:
    """A `live` update leaves the colours as they are, unless it has another kind of scale.

    With `reveal`, a heatmap that is hidden comes into view.
    """
    on_screen = region_on_screen(snapshot.image, PREVIEW_SIDE)
    get_reference = snapshot.reference_source(reference)
    name = "saved" if isinstance(reference, Reference) else reference.name

    def compute(progress: Progress) -> Heatmap:
        source = get_reference()
        cache = snapshot.cache()
        wavelength = snapshot.wavelength(cache)
        engine = cache.engine(wavelength, options.orders, None)
        pooled = options.pooled and can_be_pooled(source)
        smoothing = default_smoothing(pooled) if options.smoothing is None else options.smoothing
        chosen = replace(options, pooled=pooled, smoothing=smoothing)
        record = {**snapshot.record(wavelength), "reference": name}
        return _heatmap(engine, source, chosen, snapshot.frame, on_screen, record, progress)

    def show(heatmap: Heatmap) -> list[Layer]:
        snapshot.check()
        snapshot.workspace.remember(reference)
        shown = output_of(snapshot.viewer, snapshot.image, HEATMAP.role)
        if live and shown is None:
            return []  # The user has deleted it meanwhile.
        if live and all(record_of(shown)[key] == heatmap.record[key] for key in _SAME_SCALE):
            heatmap = replace(heatmap, limits=None)
        with selection_kept(snapshot.viewer):
            layers = [put_heatmap(snapshot, heatmap), *_put_classes(snapshot, heatmap, reference)]
        if reveal:
            leave_grid(snapshot.viewer, snapshot.image)
            hide(snapshot.viewer, snapshot.image, *OPAQUE)
            outputs.reveal(layers)
        if isinstance(reference, Reference):  # Paint that is not used must not seem to be.
            remove_outline(snapshot)
            hide(snapshot.viewer, snapshot.image, REFERENCE.role)
        snapshot.workspace.changed.emit()
        return layers

    return Action(compute, show)


def save_action(
    snapshot: LayerSnapshot, labels: Labels, orders: tuple[int, ...], path: Path
) -> Action:
    get_paint = snapshot.reference_source(labels)

    def compute(progress: Progress) -> Reference:
        cache = snapshot.cache()
        responses = cache.engine(snapshot.wavelength(cache), orders, None).responses
        reference = make_reference(responses, get_paint())
        calibration = snapshot.calibration
        return replace(
            reference,
            wavelength=reference.wavelength * calibration.size,
            spacing=calibration.spacing,
        )

    return Action(compute, partial(save_reference, path=path, overwrite=True))


def put_heatmap(snapshot: LayerSnapshot, heatmap: Heatmap) -> Image:
    old = output_of(snapshot.viewer, snapshot.image, HEATMAP.role)
    limits, new_range = heatmap.limits, heatmap.record["range"]
    if limits is None and record_of(old)["range"] != new_range:
        # The same distances keep their colours, on a scale that has moved.
        low, high = record_of(old)["range"] or (0, 1)
        limits = tuple(low + (high - low) * limit for limit in old.contrast_limits)
    options = {}
    if limits is not None:
        low, high = new_range or (0, 1)
        options["contrast_limits"] = tuple((limit - low) / (high - low) for limit in limits)
    layer = put_map(snapshot, HEATMAP, heatmap.data, heatmap.record, old, **options)
    snapshot.workspace.heatmap_reference = heatmap.reference
    if limits is not None:
        lowest, highest = layer.contrast_limits
        layer.contrast_limits_range = min(lowest, 0), max(highest, 1)
    return layer


def _heatmap(
    engine: LiveDistance,
    reference: SparseLabels | Reference,
    options: Options,
    frame: tuple[int, ...],
    on_screen: Region,
    record: dict[str, Any],
    progress: Progress,
) -> Heatmap:
    responses = engine.responses
    region = on_screen if engine.tiles.tiled else whole_frame(responses.shape)
    maps = engine.pooled if options.pooled else engine.paper
    if not options.pooled:
        responses.whole("magnitude", progress_between(progress, 0, 0.4))
    vectors = maps.take_reference(reference)
    distance = partial(maps.distance, vectors, smoothing=options.smoothing or 0)
    preview = distance(frame, region, progress=progress_between(progress, 0.4, 0.95))
    trusted = partial(clear_of_rim, wavelength=responses.wavelength, spacing=responses.spacing)
    limits = heatmap_limits(trusted(preview), options.pooled)
    source = Map(engine, distance)
    span = None
    if options.rescale:
        # One range serves every frame and tile, so that they stay comparable.
        (middle,) = sample_frames(responses.shape[:-2], 1)
        sample = trusted(source.preview(middle, central_region(responses.shape, PREVIEW_SIDE)))
        span = float(sample.min()), float(max(sample.max(), sample.min() + 1e-6))
        source = replace(source, compute=partial(_rescaled_part, source.compute, span))
        preview = _rescaled(preview, span)
    if options.hide_rim and not options.pooled:
        source = replace(source, compute=partial(_part_without_rim, source.compute, responses))
        preview = without_rim(preview, responses.wavelength, responses.spacing)
    classes = None
    if options.classes and np.ptp(vectors.classes):
        classes = Map(engine, partial(maps.classes, vectors), np.int32).layer_data()
    record = {**record, "orders": options.orders, "smoothing": options.smoothing, "range": span}
    record |= {"pooled": options.pooled, "reference_pixels": len(reference.classes)}
    return Heatmap(source.layer_data(preview), record, limits, reference, classes)


def _put_classes(
    snapshot: LayerSnapshot, heatmap: Heatmap, reference: Labels | Reference
) -> list[Labels]:
    layers, old = snapshot.viewer.layers, output_of(snapshot.viewer, snapshot.image, CLASSES.role)
    if heatmap.classes is None:
        remove_classes(snapshot)
        return []
    record = {**heatmap.record, "labels": np.unique(heatmap.reference.classes).tolist()}
    layer = put_map(snapshot, CLASSES, heatmap.classes, record, old)
    colours = reference.colormap if isinstance(reference, Labels) else reference_colours()
    if layer.colormap is not colours:
        layer.colormap = colours
    layer.editable = False
    if old is None:
        # Laid over each other, the two would be mud. So the classes tint the film, and the
        # heatmap adds its light to that.
        distance = output_of(snapshot.viewer, snapshot.image, HEATMAP.role)
        layers.move(layers.index(layer), layers.index(distance))
        distance.blending = "additive"
    return [layer]


def remove_classes(snapshot: LayerSnapshot) -> None:
    viewer, image = snapshot.viewer, snapshot.image
    if (classes := output_of(viewer, image, CLASSES.role)) is not None:
        viewer.layers.remove(classes)
    distance = output_of(viewer, image, HEATMAP.role)
    if distance is not None and classes is not None:
        distance.blending = "translucent"


def _part_without_rim(
    compute: Compute, responses: Responses, frame: tuple[int, ...], region: Region
) -> NDArray:
    # With a wavelength to spare, the window's own edge puts no rim on the region.
    margin = tuple(math.ceil((RIM_WIDTH + 1) * length) for length in responses.wavelength_px)
    window = pad_region(region, margin, responses.shape[-2:])
    values = without_rim(compute(frame, window), responses.wavelength, responses.spacing)
    return values[relative_to(region, window)]


def _rescaled(distance: NDArray, span: tuple[float, float]) -> NDArray:
    return np.clip((distance - span[0]) / (span[1] - span[0]), 0, 1)


def _rescaled_part(
    compute: Compute, span: tuple[float, float], frame: tuple[int, ...], region: Region
) -> NDArray:
    return _rescaled(compute(frame, region), span)
