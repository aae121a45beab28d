"""What the docks and console functions share about each image, for as long as it is open."""

import threading
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
from cachetools import LRUCache
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event
from psygnal import Signal

from ..analysis.result import Analysis
from ..preprocessing.prepare import PreparedImage, prepare_image
from ..shapelets.labels import SparseLabels, coarse_shape, sparse_labels
from ..shapelets.live import LiveDistance
from ..shapelets.reference import Reference
from ..shapelets.responses import shapelet_responses
from ..utils.arrays import Array, Spacing, as_array, is_colour, is_lazy, is_pyramid, pixel_count
from ..utils.chunks import as_chunks
from ..utils.errors import InputError
from ..utils.tasks import Progress
from ..wavelength.choose import WavelengthEstimate, wavelength_of
from ..wavelength.spectrum import Spectrum, power_spectrum
from .geometry import PLACEMENT, Calibration, calibration_of, frame_on_screen, shape_of
from .outputs import follow, output_of, step_of

# Beyond this, only the part of an image that is on screen is computed.
_LARGEST_EAGER = 4096 * 4096
_FINGERPRINT_BYTES = 32 << 20


class ImageCache:
    """One state of an image, and what has been computed from it. Lengths are in pixels."""

    def __init__(self, prepared: PreparedImage, aspect: Spacing) -> None:
        self.prepared, self.aspect = prepared, aspect
        # One set of responses for viewing, and one for the heatmap.
        self._engines: LRUCache = LRUCache(2)
        self._lock = threading.Lock()

    @cached_property
    def spectrum(self) -> Spectrum:
        return power_spectrum(self.prepared, spacing=self.aspect)

    @cached_property
    def estimate(self) -> WavelengthEstimate:
        return wavelength_of(self.spectrum)

    def engine(
        self, wavelength: float, orders: tuple[int, ...], progress: Progress | None
    ) -> LiveDistance:
        key = round(wavelength, 9), orders
        with self._lock:
            if key not in self._engines:
                responses = shapelet_responses(
                    self.prepared, wavelength, orders=orders, spacing=self.aspect, progress=progress
                )
                self._engines[key] = LiveDistance(responses)
            return self._engines[key]


class Workspace:
    """It holds no strong reference to its layer, so that it goes when the layer does."""

    changed = Signal()
    """The wavelength, the calibration or the data have changed."""

    def __init__(self, viewer: ViewerModel, image: Image) -> None:
        self.chosen_wavelength: float | None = None
        """In pixels; None to use the estimate."""
        self.reference: weakref.ref[Labels] | Reference | None = None
        """The one last used for a heatmap."""
        self.cache: tuple[tuple, ImageCache] | None = None
        self.analysis: tuple[Analysis, Calibration, tuple] | None = None
        """With the calibration and the `LayerSnapshot.state` that it is true for."""
        self._viewer, self._image = weakref.ref(viewer), weakref.ref(image)
        for name in PLACEMENT:
            getattr(image.events, name).connect(self._moved)
        image.events.data.connect(self._replaced)

    def remember(self, reference: Labels | Reference) -> None:
        self.reference = reference if isinstance(reference, Reference) else weakref.ref(reference)

    def release(self) -> None:
        self.cache = self.analysis = None

    def _moved(self) -> None:
        viewer, image = self._viewer(), self._image()
        if viewer is not None and image is not None:
            follow(viewer, image)
            self.changed.emit()

    def _replaced(self) -> None:
        self.release()
        self.changed.emit()


_workspaces: weakref.WeakKeyDictionary[Layer, Workspace] = weakref.WeakKeyDictionary()


def workspace_of(viewer: ViewerModel, image: Image) -> Workspace:
    if image not in _workspaces:
        _workspaces[image] = Workspace(viewer, image)
        viewer.layers.events.removed.connect(_release)
        _make_deleting_safe(viewer)
    return _workspaces[image]


def _make_deleting_safe(viewer: Any) -> None:
    """napari 0.9.2 frees a layer's buffers in whichever OpenGL context happens to be current.

    If that is not the canvas's own, adding the next layer can crash the process.
    """
    with suppress(AttributeError):  # There is no window, or napari is laid out differently.
        canvas = viewer.window._qt_viewer.canvas._scene_canvas
        viewer.layers.events.removing.connect(canvas.set_current)


def _release(event: Event) -> None:
    if event.value in _workspaces:
        _workspaces[event.value].release()


def unwrapped(item: Any) -> Any:
    """napari hands plugins proxies, which differ in identity from what they stand for."""
    return getattr(item, "__wrapped__", item)


@dataclass(frozen=True, eq=False)
class LayerSnapshot:
    """An image as it was when some work was asked for. Its `cache` is safe on any thread."""

    viewer: ViewerModel
    image: Image
    workspace: Workspace
    data: Any
    shape: tuple[int, ...]
    calibration: Calibration
    left_out: tuple[Any, int] | None
    """The labels of the user's mask, and their step."""
    chosen_wavelength: float | None
    frame: tuple[int, ...]

    @classmethod
    def of(
        cls, viewer: ViewerModel, image: Image, wavelength: float | None = None
    ) -> "LayerSnapshot":
        """`wavelength`, in the layer's units, takes the place of the image's own."""
        viewer, image = unwrapped(viewer), unwrapped(image)
        if not isinstance(image, Image) or image not in viewer.layers:
            raise InputError("Choose an Image layer that is open in this viewer.")
        if is_colour(image.data.shape) and not image.rgb:
            raise InputError(f"'{image.name}' is too narrow. Open it as RGB, or transpose it.")
        if not isinstance(wavelength, Real | None):
            raise InputError(f"The wavelength must be a number, not {wavelength!r}.")
        workspace, calibration = workspace_of(viewer, image), calibration_of(image)
        mask = output_of(viewer, image, "mask")
        return cls(
            viewer,
            image,
            workspace,
            image.data,
            shape_of(image),
            calibration,
            None if mask is None else (mask.data, step_of(mask)),
            workspace.chosen_wavelength if wavelength is None else wavelength / calibration.size,
            frame_on_screen(viewer, image),
        )

    def check(self) -> None:
        if self.image not in self.viewer.layers or self.image.data is not self.data:
            raise InputError("The image was closed or replaced meanwhile, so nothing was changed.")

    def state(self) -> tuple:
        """Changes with the pixels, the mask and the image's own wavelength."""
        mask_key = self.left_out and _fingerprint(self.left_out[0])
        return _fingerprint(self.data), mask_key, self.workspace.chosen_wavelength

    def reference_source(
        self, reference: Labels | Reference
    ) -> Callable[[], SparseLabels | Reference]:
        """A way to get at a reference from any thread."""
        if isinstance(reference, Reference):
            return lambda: reference
        return partial(sparse_labels, reference.data, self.shape, step_of(reference))

    def cache(self) -> ImageCache:
        """The cached one, unless the pixels, their shape or the mask have changed."""
        key = *self.state()[:2], self.calibration.aspect
        cached = self.workspace.cache
        if cached is not None and cached[0] == key:
            return cached[1]
        cache = ImageCache(prepare_image(self._pixels(), self._mask()), self.calibration.aspect)
        if self.image.data is self.data and self.image in self.viewer.layers:
            self.workspace.cache = key, cache
        return cache

    def wavelength(self, cache: ImageCache) -> float:
        """In pixels."""
        if self.chosen_wavelength is None:
            return cache.estimate.wavelength
        return self.chosen_wavelength

    def record(self, wavelength: float | None) -> dict[str, Any]:
        """The parameters that every output notes in its metadata."""
        return {
            "wavelength": wavelength and wavelength * self.calibration.size,
            "wavelength_px": wavelength,
            "spacing": self.calibration.spacing,
            "unit": self.calibration.unit,
            "mask": "automatic" if self.left_out is None else "edited",
        }

    def _pixels(self) -> Array:
        pixels = as_array(self.data)
        on_demand = (
            len(self.shape) > 2 or is_pyramid(self.data) or pixel_count(pixels) > _LARGEST_EAGER
        )
        return as_chunks(pixels) if on_demand and not is_lazy(pixels) else pixels

    def _mask(self) -> Array | None:
        if self.left_out is None:
            return None
        labels, step = self.left_out
        rows, columns = self.shape[-2:]
        if labels.shape != coarse_shape((rows, columns), step):
            raise InputError("The 'Left out' layer no longer fits this image. Delete that layer.")
        if step == 1:
            return labels == 0
        return as_chunks(labels == 0).repeat(step, 0).repeat(step, 1)[:rows, :columns]


def _fingerprint(data: Any) -> tuple:
    """Tells when an array has been edited in place; of a large one, only some rows are read."""
    if not isinstance(data, np.ndarray) or data.dtype.hasobject:
        return (id(data),)
    sample = data[..., :: 1 + data.nbytes // _FINGERPRINT_BYTES, :]
    return id(data), zlib.crc32(np.ascontiguousarray(sample).view(np.uint8).data)
