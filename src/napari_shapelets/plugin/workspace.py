"""What the docks and console functions share about each image, for as long as it is open."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event
from numpy.typing import NDArray
from psygnal import Signal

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
from .findings import Findings, History
from .geometry import PLACEMENT, Calibration, calibration_of, frame_on_screen, shape_of
from .inputs import Inputs, fingerprint
from .outputs import follow, hide, mark_out_of_date, output_of, step_of

# Beyond this, only the part of an image that is on screen is computed.
_LARGEST_EAGER = 4096 * 4096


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


class Contents(NamedTuple):
    """Of an image and of its mask. The first two are fingerprints, as `Inputs` has them."""

    pixels: tuple
    mask: tuple | None
    left_out: tuple[NDArray, int] | None


class Workspace:
    """It holds no strong reference to its layer, so that it goes when the layer does."""

    changed = Signal()
    """An input, or a result, has changed."""

    def __init__(self, viewer: ViewerModel, image: Image) -> None:
        self.chosen_wavelength: float | None = None
        """In pixels; None to use the estimate."""
        self.reference: weakref.ref[Labels] | Reference | None = None
        """The one last used for a heatmap."""
        self.heatmap_reference: SparseLabels | Reference | None = None
        """What it held then."""
        self.automatic_paint: SparseLabels | Reference | None = None
        """What it held when an analysis had filled it."""
        self.cache: tuple[tuple, ImageCache] | None = None
        self.findings: Findings | None = None
        """The latest analysis, up to date or not."""
        self.corrections = History()
        self.kind_to_add = "added"
        """The label of the symbol that a new defect gets."""
        self.last_read: Contents | None = None
        self.put_away: list[dict[str, Any]] = []
        """The records of the layers that were removed while another image is shown."""
        self.detected_mask: tuple[tuple, NDArray] | None = None
        """The labels that the Left out layer began with, after the fingerprint of their image."""
        self.made_from: weakref.WeakKeyDictionary[Layer, Inputs] = weakref.WeakKeyDictionary()
        """For each layer that was computed."""
        self._viewer, self._image = weakref.ref(viewer), weakref.ref(image)
        for name in PLACEMENT:
            getattr(image.events, name).connect(self._moved)
        image.events.data.connect(self._replaced)

    def remember(self, reference: Labels | Reference) -> None:
        self.reference = reference if isinstance(reference, Reference) else weakref.ref(reference)

    def read(self, image: Image, mask: Labels | None) -> Contents:
        """A mask that is still the one detected in these pixels counts as none."""
        pixels, detected = fingerprint(image.data), self.detected_mask
        if mask is None:
            return Contents(pixels, None, None)
        left_out = np.asarray(mask.data) != 0
        if detected and detected[0] == pixels and np.array_equal(detected[1], left_out):
            return Contents(pixels, None, None)
        return Contents(pixels, fingerprint(left_out), (left_out, step_of(mask)))

    def close(self) -> None:
        """The image's layers are hidden, or they would lie over another film."""
        self.cache = self.findings = self.last_read = None
        viewer, image = self._viewer(), self._image()
        if viewer is not None and image is not None:
            hide(viewer, image)

    def _moved(self) -> None:
        viewer, image = self._viewer(), self._image()
        if viewer is not None and image is not None:
            follow(viewer, image)
            self.changed.emit()

    def _replaced(self) -> None:
        self.cache, self.last_read, image = None, None, self._image()
        if self.findings and image is not None and self.findings.shape != shape_of(image):
            self.findings = None
        self.changed.emit()


_workspaces: weakref.WeakKeyDictionary[Layer, Workspace] = weakref.WeakKeyDictionary()


def workspace_of(viewer: ViewerModel, image: Image) -> Workspace:
    if image not in _workspaces:
        _workspaces[image] = Workspace(viewer, image)
        viewer.layers.events.removed.connect(_closed)
        _make_deleting_safe(viewer)
    return _workspaces[image]


def _make_deleting_safe(viewer: Any) -> None:
    """napari 0.9.2 frees a layer's buffers in whichever OpenGL context happens to be current.

    If that is not the canvas's own, adding the next layer can crash the process.
    """
    with suppress(AttributeError):  # There is no window, or napari is laid out differently.
        canvas = viewer.window._qt_viewer.canvas._scene_canvas
        viewer.layers.events.removing.connect(canvas.set_current)


def _closed(event: Event) -> None:
    if event.value in _workspaces:
        _workspaces[event.value].close()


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
    left_out: tuple[NDArray, int] | None
    """The labels of the user's mask, and their step; None unless they have been edited."""
    chosen_wavelength: float | None
    inputs: Inputs
    frame: tuple[int, ...]

    @classmethod
    def of(
        cls, viewer: ViewerModel, image: Image, wavelength: float | None = None, reread: bool = True
    ) -> "LayerSnapshot":
        """`wavelength`, in the layer's units, takes the place of the image's own.

        Without `reread`, the pixels and the mask are taken to be as they were last read. That is
        quick enough to keep controls current, but will not do for work that gives a result.
        """
        viewer, image = unwrapped(viewer), unwrapped(image)
        if not isinstance(image, Image) or image not in viewer.layers:
            raise InputError("Choose an Image layer that is open in this viewer.")
        if is_colour(image.data.shape) and not image.rgb:
            raise InputError(f"'{image.name}' is too narrow. Open it as RGB, or transpose it.")
        if not isinstance(wavelength, Real | None):
            raise InputError(f"The wavelength must be a number, not {wavelength!r}.")
        workspace, calibration = workspace_of(viewer, image), calibration_of(image)
        if reread or workspace.last_read is None:
            workspace.last_read = workspace.read(image, output_of(viewer, image, "mask"))
        pixels, mask_key, left_out = workspace.last_read
        return cls(
            viewer,
            image,
            workspace,
            image.data,
            shape_of(image),
            calibration,
            left_out,
            workspace.chosen_wavelength if wavelength is None else wavelength / calibration.size,
            Inputs(pixels, mask_key, workspace.chosen_wavelength, calibration),
            frame_on_screen(viewer, image),
        )

    def check(self) -> None:
        if self.image not in self.viewer.layers or self.image.data is not self.data:
            raise InputError("The image was closed or replaced meanwhile, so nothing was changed.")

    def made(self, layer: Layer) -> None:
        """Note that a layer was computed from this state of the image."""
        self.workspace.made_from[layer] = self.inputs
        mark_out_of_date(layer, False)

    def reference_source(
        self, reference: Labels | Reference
    ) -> Callable[[], SparseLabels | Reference]:
        """A way to get at a reference from any thread."""
        if isinstance(reference, Reference):
            return lambda: reference
        return partial(sparse_labels, reference.data, self.shape, step_of(reference))

    def cache(self) -> ImageCache:
        """The cached one, unless the pixels, their shape or the mask have changed."""
        key = self.inputs.pixels, self.inputs.mask, self.calibration.aspect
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
        keep = self._enlarged(~labels, step)
        detected = self.workspace.detected_mask
        if len(self.shape) == 2 or detected is None or detected[0] != self.inputs.pixels:
            return keep
        # The layer shows one frame's mask. The others keep their own, but for the user's edits.
        edited = self._enlarged(labels != detected[1], step)
        own = prepare_image(self._pixels()).mask
        return (own & ~edited) | (keep & edited)

    def _enlarged(self, labels: NDArray, step: int) -> Array:
        rows, columns = self.shape[-2:]
        if step == 1:
            return labels
        return as_chunks(labels).repeat(step, 0).repeat(step, 1)[:rows, :columns]
