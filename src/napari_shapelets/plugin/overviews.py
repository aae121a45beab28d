"""Filling in the zoomed-out view of a very large map, in the background."""

import weakref
from collections.abc import Iterator
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from napari.qt.threading import create_worker
from qtpy.QtCore import QCoreApplication, QTimer

from ..utils.tasks import map_in_threads
from ..utils.tiles import Region
from .geometry import frame_on_screen, region_on_screen
from .maps import Pyramid

# Long enough for napari to have chosen the level that it draws.
_SETTLE_MS = 200
_TILES_PER_REFRESH = 16

_fillers: weakref.WeakKeyDictionary[Layer, "_Filler"] = weakref.WeakKeyDictionary()


def keep_filled(viewer: ViewerModel, layer: Layer) -> None:
    """From now on, compute whatever part of this layer's pyramid is on screen."""
    if layer not in _fillers and QCoreApplication.instance() is not None:
        _fillers[layer] = _Filler(viewer, layer)


class _Filler:
    def __init__(self, viewer: ViewerModel, layer: Layer) -> None:
        self._viewer, self._layer = weakref.ref(viewer), weakref.ref(layer)
        self._wanted: tuple | None = None
        self._worker: Any = None
        self._timer = QTimer(singleShot=True, interval=_SETTLE_MS)
        self._timer.timeout.connect(self._look)
        for event in (layer.events.set_data, layer.events.visible, viewer.layers.events.removed):
            event.connect(self._schedule)
        self._schedule()

    def _schedule(self) -> None:
        self._timer.start()

    def _look(self) -> None:
        viewer, layer = self._viewer(), self._layer()
        wanted = None
        if viewer is not None and layer is not None and layer in viewer.layers and layer.visible:
            view = layer.data_level, frame_on_screen(viewer, layer), region_on_screen(layer)
            wanted = layer.data_raw[0].name, *view
        if wanted == self._wanted:
            return
        self._wanted = wanted
        if self._worker is not None:
            self._worker.quit()
            self._worker = None
        if layer is None or wanted is None or not (tiles := layer.data_raw.missing(*view)):
            return
        starts = range(0, len(tiles), _TILES_PER_REFRESH)
        self._worker = create_worker(
            _fill,
            layer.data_raw,
            *view[:2],
            [tiles[start : start + _TILES_PER_REFRESH] for start in starts],
            _connect={"yielded": self._refresh},
            _progress={"total": len(starts), "desc": "Computing the part in view"},
        )

    def _refresh(self) -> None:
        if (layer := self._layer()) is not None:
            layer.refresh()


def _fill(
    pyramid: Pyramid, level: int, frame: tuple[int, ...], batches: list[list[Region]]
) -> Iterator[None]:
    for tiles in batches:
        map_in_threads(lambda tile: pyramid.fill(level, frame, tile), tiles)
        yield
