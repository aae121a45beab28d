"""Where a layer's pixels are: their size, their place in the world, and which are on screen."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pint
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..analysis.digits import plus_minus
from ..utils.arrays import Spacing, pixel_size
from ..utils.errors import InputError
from ..utils.tiles import Region
from ..utils.units import Length, nanometres_in
from .canvas import camera_of, canvas_size, grid_of

PLACEMENT = ("units", "scale", "rotate", "shear", "translate", "affine")
# The share of the canvas that an image is fitted to, as napari has it.
_FILL = 0.95


@dataclass(frozen=True)
class Calibration:
    spacing: Spacing
    """The size of a pixel in the layer's units, whatever those are."""
    unit: str | None
    """Such as "nm"; None unless it is a length."""

    @property
    def size(self) -> float:
        return pixel_size(self.spacing)

    @property
    def aspect(self) -> Spacing:
        """The spacing in pixels of unit area, which calibrating an image leaves as it is."""
        return round(self.spacing[0] / self.size, 9), round(self.spacing[1] / self.size, 9)

    def matches(self, other: "Calibration") -> bool:
        """Moving or turning a layer changes its spacing by rounding alone."""
        return self.unit == other.unit and np.allclose(self.spacing, other.spacing, 1e-6, 0)

    def in_pixels(self, length: Length) -> float:
        if length.unit == "px":
            return length.value
        nanometres = nanometres_in(self.unit or "px")
        if nanometres is None:
            raise InputError("This image has no pixel size. Set it, or give the length in px.")
        return length.value / nanometres / self.size

    def describe(self, pixels: float, error: float | None = None) -> str:
        """A length, and its standard error if it has one."""
        size = self.size if self.unit else 1
        number = plus_minus(pixels * size, error * size) if error else f"{pixels * size:.4g}"
        return f"{number} {self.unit} ({pixels:.4g} px)" if self.unit else f"{number} px"


def calibration_of(layer: Layer) -> Calibration:
    origin, down, right = (
        np.array(layer.data_to_world([0] * (layer.ndim - 2) + step))
        for step in ([0, 0], [1, 0], [0, 1])
    )
    row, column = float(np.linalg.norm(down - origin)), float(np.linalg.norm(right - origin))
    factor, unit = _common_unit(*layer.units[-2:])
    return Calibration((row * factor, column), unit)


@lru_cache
def _common_unit(row_unit: Any, unit: Any) -> tuple[float, str | None]:
    """The rows' unit in that of the columns, and its name; None unless both are lengths."""
    if not all(pint.Quantity(1, each).check("[length]") for each in (row_unit, unit)):
        return 1, None
    return pint.Quantity(1, row_unit).m_as(unit), f"{unit:~}"


def placement(image: Layer, step: int = 1, ndim: int | None = None) -> dict[str, Any]:
    """Arguments that put a layer exactly over an image, with one pixel on `step` × `step`.

    With `ndim`, the layer has only that many of the image's last axes.
    """
    ndim = ndim or image.ndim
    steps = np.array([1] * (image.ndim - 2) + [step, step])
    shear = np.eye(image.ndim)
    if np.ndim(image.shear) == 2:
        shear = np.asarray(image.shear)
    else:
        shear[np.triu_indices(image.ndim, 1)] = image.shear
    centre = image.rotate @ shear @ (image.scale * (steps - 1) / 2)
    last = np.s_[-ndim:, -ndim:]
    return {
        "units": image.units[-ndim:],
        "scale": (image.scale * steps)[-ndim:],
        "rotate": image.rotate[last],
        "shear": shear[last],
        "translate": (image.translate + centre)[-ndim:],
        "affine": image.affine.affine_matrix[-ndim - 1 :, -ndim - 1 :],
    }


def shape_of(image: Image) -> tuple[int, ...]:
    """(*frames, rows, columns) at full resolution."""
    return tuple(map(int, image.level_shapes[0]))


def frame_on_screen(viewer: ViewerModel, image: Image) -> tuple[int, ...]:
    position = np.round(image.world_to_data(viewer.dims.point)[:-2]).astype(int)
    return tuple(map(int, np.clip(position, 0, np.array(shape_of(image)[:-2]) - 1)))


def region_on_screen(image: Image, longest: int | None = None) -> Region:
    """The full-resolution pixels in view, or the middle of them if a side exceeds `longest`."""
    corners = image.corner_pixels[:, -2:] + [[0], [1]]
    corners = corners * image.downsample_factors[image.data_level][-2:]
    spans = []
    for start, stop, length in zip(*corners, shape_of(image)[-2:], strict=True):
        if stop - start < 2:  # Not drawn yet.
            start, stop = 0, length
        excess = max(0, stop - start - (longest or length)) / 2
        spans.append(slice(max(0, int(start + excess)), min(length, int(stop - excess))))
    return spans[0], spans[1]


def world_per_unit(viewer: ViewerModel, layer: Layer) -> float:
    """Among layers in µm and in nm, the canvas is in nm, and `data_to_world` does not know it."""
    units = getattr(viewer.layers, "units", None)
    if units is None or not layer.units[-1].is_compatible_with(units[-1]):
        return 1
    return pint.Quantity(1, layer.units[-1]).m_as(units[-1])


def look_at(viewer: ViewerModel, layer: Layer, point: Any, side: float) -> None:
    """Centre a point of a layer's data, and zoom in until at most `side` pixels span the canvas."""
    world, camera = np.array(layer.data_to_world(point)), camera_of(viewer)
    for axis, position in enumerate(world[:-2], viewer.dims.ndim - layer.ndim):
        viewer.dims.set_point(axis, position)
    if not _faces_the_screen(viewer):
        return
    factor = world_per_unit(viewer, layer)
    camera.center = tuple(factor * world[_screen_axes(viewer)])
    side *= factor * calibration_of(layer).size
    camera.zoom = max(camera.zoom, min(canvas_size(viewer)) / side)


def fit_to_canvas(viewer: ViewerModel, image: Image) -> None:
    """napari's own fit takes in the other images too, hidden or not."""
    if grid_of(viewer).enabled or not _faces_the_screen(viewer):
        viewer.fit_to_view()
        return
    low, high = _corners(viewer, image)
    camera_of(viewer).center = tuple((low + high) / 2)
    camera_of(viewer).zoom = _FILL * min(canvas_size(viewer) / (high - low))


def is_all_in_view(viewer: ViewerModel, image: Image) -> bool:
    if not _faces_the_screen(viewer):
        return False
    low, high = _corners(viewer, image)
    return bool(((high - low) * camera_of(viewer).zoom <= canvas_size(viewer)).all())


def _screen_axes(viewer: ViewerModel) -> list[int]:
    """Those that run down and across the canvas, counted from the last."""
    return [axis - viewer.dims.ndim for axis in viewer.dims.displayed]


def _faces_the_screen(viewer: ViewerModel) -> bool:
    return sorted(_screen_axes(viewer)) == [-2, -1]


def _corners(viewer: ViewerModel, image: Image) -> np.ndarray:
    return world_per_unit(viewer, image) * image.extent.world[:, _screen_axes(viewer)]
