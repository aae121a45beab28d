"""The viewer's camera, grid and overlays, which napari 0.9 moved from where 0.8 has them."""

from typing import Any

from napari.components import ViewerModel

_MOVED = "canvas" in ViewerModel.model_fields


def camera_of(viewer: ViewerModel) -> Any:
    return viewer.scene.camera if _MOVED else viewer.camera


def grid_of(viewer: ViewerModel) -> Any:
    return viewer.canvas.grid if _MOVED else viewer.grid


def scale_bar_of(viewer: ViewerModel) -> Any:
    return viewer.canvas.overlays.scale_bar if _MOVED else viewer.scale_bar


def unbox_brush(viewer: ViewerModel) -> None:
    """napari 0.9 backs its brush with a black square, which stays on the film like a vacancy."""
    if _MOVED and (brush := dict(viewer.canvas.overlays.items()).get("_brush_circle")):
        brush.box = False


def canvas_size(viewer: ViewerModel) -> tuple[int, int]:
    """(height, width) in the screen's pixels."""
    if _MOVED:
        return viewer.canvas.size
    # A dock's viewer is a proxy, which warns of private names.
    return getattr(viewer, "__wrapped__", viewer)._canvas_size
