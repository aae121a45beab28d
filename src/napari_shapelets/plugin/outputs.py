"""The layers that the plugin makes, known by their metadata and never by their names."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from .geometry import PLACEMENT, placement
from .styles import OPAQUE, Style

KEY = "napari-shapelets"
_VERSION = version("napari-shapelets")
_OUT_OF_DATE = " (out of date)"


def record_of(layer: Layer) -> dict[str, Any]:
    """An output's role, source and parameters; empty for any other layer."""
    return layer.metadata.get(KEY, {})


def step_of(layer: Layer) -> int:
    """How many of the image's pixels one of this layer's is across."""
    return record_of(layer).get("step", 1)


def micrographs_in(viewer: ViewerModel) -> list[Image]:
    """The Image layers that are not outputs, top first."""
    return [
        each for each in reversed(viewer.layers) if isinstance(each, Image) and not record_of(each)
    ]


def is_output(layer: Layer) -> bool:
    """A user's duplicate of an output is theirs, and is none."""
    return record_of(layer).get("id") == str(layer.unique_id)


def outputs_of(viewer: ViewerModel, image: Image, *roles: str) -> list[Layer]:
    """An image's outputs, top first."""
    return [
        layer
        for layer in reversed(viewer.layers)
        if record_of(layer).get("source") == str(image.unique_id)
        and is_output(layer)
        and (not roles or record_of(layer)["role"] in roles)
    ]


def output_of(viewer: ViewerModel, image: Image, role: str, **match: Any) -> Any:
    layers = outputs_of(viewer, image, role)
    return next((layer for layer in layers if match.items() <= record_of(layer).items()), None)


def add_output(
    viewer: ViewerModel,
    image: Image,
    style: Style,
    data: Any,
    record: dict[str, Any],
    **options: Any,
) -> Any:
    """A new layer over the image, and under any that the user draws in."""
    where = placement(image, record.get("step", 1), options.get("ndim"))
    if style.kind in ("points", "vectors"):
        options.setdefault("ndim", image.ndim)
    if style.kind in ("image", "labels"):
        options.pop("ndim", None)
        options["multiscale"] = isinstance(data, list)
        options["cache"] = False  # napari's cache would outlive the layer.
    options = {"name": _name(viewer, image, style), **where, **style.options, **options}
    # Until it is in the viewer, a visible layer would compute frame 0, whichever is on screen.
    layer = Layer.create(data, {**options, "visible": False}, style.kind)
    identity = {"role": style.role, "source": str(image.unique_id), "id": str(layer.unique_id)}
    layer.metadata[KEY] = {**record, **identity, "version": _VERSION}
    viewer.layers.insert(len(viewer.layers) if style.on_top else _below_paint(viewer, image), layer)
    layer.visible = options.get("visible", True)
    return layer


def put_output(
    viewer: ViewerModel,
    image: Image,
    style: Style,
    data: Any,
    record: dict[str, Any],
    old: Layer | None,
    **options: Any,
) -> Any:
    """Update `old` in place if it can hold the data, and otherwise add a layer."""
    if old is not None and (old.ndim, old.multiscale) != (image.ndim, isinstance(data, list)):
        viewer.layers.remove(old)
        old = None
    if old is None:
        return add_output(viewer, image, style, data, record, **options)
    identity = {key: record_of(old)[key] for key in ("role", "source", "id", "version")}
    old.metadata[KEY] = {**record, **identity}
    old.data = data
    if "contrast_limits" in options:
        old.contrast_limits_range = options["contrast_limits"]
    for name, value in options.items():
        setattr(old, name, value)
    return old


def keep_aside(layer: Layer, role: str, prefix: str) -> None:
    """Hide an output, and stop updating it."""
    record_of(layer)["role"] = role
    mark_out_of_date(layer, False)
    layer.name, layer.visible = f"{prefix}: {layer.name}", False


def mark_out_of_date(layer: Layer, out_of_date: bool) -> None:
    if out_of_date != (_OUT_OF_DATE in layer.name):
        plain = layer.name.replace(_OUT_OF_DATE, "")
        layer.name = plain + _OUT_OF_DATE if out_of_date else plain


def follow(viewer: ViewerModel, image: Image) -> None:
    """Move an image's outputs to where it is now."""
    for layer in outputs_of(viewer, image):
        if layer.ndim <= image.ndim:
            where = placement(image, step_of(layer), layer.ndim)
            for name in PLACEMENT:
                setattr(layer, name, where[name])


def hide(viewer: ViewerModel, image: Image, *roles: str) -> None:
    for layer in outputs_of(viewer, image, *roles):
        if layer.visible:
            layer.visible = False


def reveal(layers: list[Layer]) -> None:
    for layer in layers:
        if not layer.visible:  # Showing a visible layer would make napari drop the brush.
            layer.visible = True


@contextmanager
def selection_kept(viewer: ViewerModel) -> Iterator[None]:
    """Adding a layer selects it, which would take the brush from the user's hand."""
    selected = list(viewer.layers.selection)
    mode = getattr(viewer.layers.selection.active, "mode", None)
    yield
    selected = [layer for layer in selected if layer in viewer.layers]
    if selected and set(selected) != set(viewer.layers.selection):
        viewer.layers.selection.active = selected[0]
        viewer.layers.selection.update(selected)
        if mode is not None and len(selected) == 1:
            selected[0].mode = mode


def _name(viewer: ViewerModel, image: Image, style: Style) -> str:
    """The layer list is narrow, so the image is named only if there is another."""
    return style.title if len(micrographs_in(viewer)) == 1 else f"{style.title} · {image.name}"


def _below_paint(viewer: ViewerModel, image: Image) -> int:
    index, lowest = len(viewer.layers), viewer.layers.index(image) + 1
    while index > lowest and _is_drawn_in(viewer.layers[index - 1]):
        index -= 1
    return index


def _is_drawn_in(layer: Layer) -> bool:
    return not isinstance(layer, Image) and record_of(layer).get("role") not in (
        *OPAQUE,
        "classes",
        "masked",
    )
