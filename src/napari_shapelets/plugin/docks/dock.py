"""What every dock has: an image to work on, progress, a Cancel button and a message."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from magicgui import widgets
from napari.layers import Image, Labels
from napari.utils.events import Event
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QSizePolicy

from ...analysis.result import Analysis
from ...utils.errors import InputError, collected_warnings
from .. import specimens
from ..actions.painting import current_reference
from ..actions.renewal import mark_layers
from ..actions.views import show_specimen
from ..findings import Findings
from ..geometry import fit_to_canvas, frame_on_screen, shape_of
from ..outputs import micrographs_in, output_of
from ..workspace import LayerSnapshot, Workspace, unwrapped, workspace_of
from .controls import (
    ERROR_STYLE,
    WARNING_STYLE,
    button,
    chooser,
    column,
    embedded,
    paragraph,
    row,
)
from .runner import Runner
from .window import Scroller, Watcher

# Work that ends sooner, as a brush stroke's does, shows no progress bar.
_PROGRESS_DELAY_MS = 300
# The layers are marked as out of date when the brush has rested for so long.
_PAUSE_MS = 200
STROKE_DELAY_MS = 25
"""napari announces some strokes before it has painted them, so labels are read a little later."""
_MESSAGE_STYLES = {"note": "", "warning": WARNING_STYLE, "error": ERROR_STYLE}


class Dock(widgets.Container):
    """Subclasses lay out their controls with `fill`, and keep them current in `refresh`.

    All the docks of a viewer work on the same image, which is the only one on the canvas.
    """

    decides_on_paint = False
    """Whether this dock has the say on when the heatmap follows the brush."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.viewer = unwrapped(napari_viewer)
        self.closed = False
        self._subscriptions: dict[str, list[tuple[Any, Callable]]] = {}
        self.image = chooser("Image", "The micrograph to work on.", self._images)
        self.message = paragraph()
        self.progress = widgets.ProgressBar(max=100, tooltip="How much of the work is done.")
        self.cancel = button("Cancel", "Stop, and leave the layers as they are.")
        self._activity = row(self.progress, self.cancel)
        self._progress_timer = self.timer(_PROGRESS_DELAY_MS, self._activity.show)
        self._pause = self.timer(_PAUSE_MS, self._after_pause)
        self._present_soon = self.timer(0, self.present)
        self._selection_soon = self.timer(0, self._follow_selection)
        self._has_lost_a_layer = False

        self.runner = Runner()
        self.runner.progressed.connect(self._progressed)
        self.runner.busy_changed.connect(self._busy_changed)
        self.runner.reported.connect(self.say)
        self.cancel.changed.connect(self._cancel)
        self._watcher = Watcher(self, Dock)
        self.native.destroyed.connect(self._watcher.close_dock)

    def fill(self, *controls: widgets.Widget, stretch: bool = True) -> None:
        """Spare height stays empty beneath them, or without `stretch` goes to the last."""
        self._body = column(*controls)
        layout = self._body.native.layout()
        if stretch:
            layout.addStretch()
        layout.setStretch(layout.count() - 1, 1)
        self.margins = (6, 2, 6, 4)
        self.extend([embedded(Scroller(self._body)), self.message, self._activity])
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self._activity.hide()

        layers = self.viewer.layers
        visible = [image for image in micrographs_in(self.viewer) if image.visible]
        if first := specimens.specimen_of(self.viewer, layers.selection.active) or next(
            iter(visible), None
        ):
            self.image.value = first
        self.image.changed.connect(self._image_changed)
        self.image.native.activated.connect(self.guarded(self.present))  # The same one again, too.
        self.subscribe(
            "viewer",
            (layers.events.inserted, self._inserted),
            (layers.events.removed, self._removed),
            (layers.selection.events.active, self._selected),
            (specimens.events.shown, self._specimen_shown),
            (self.viewer.events.theme, self.redraw),
        )
        self._image_changed()

    def reset_choices(self, *_: Any) -> None:
        """napari calls this whenever the list of layers changes."""
        if not self.closed:
            self._body.reset_choices()

    def refresh(self) -> None:
        """Bring the controls up to date with the image and its workspace."""

    def paused(self) -> None:
        """The mask, the reference or another input may have changed, and is now at rest."""

    def redraw(self) -> None:
        """Draw the plots again, in the viewer's present theme."""

    @property
    def workspace(self) -> Workspace | None:
        return None if self.image.value is None else workspace_of(self.viewer, self.image.value)

    @property
    def has_image(self) -> bool:
        return self.image.value is not None and self.image.value in self.viewer.layers

    @property
    def open_image(self) -> Image | None:
        """The chosen image, unless it has just been closed."""
        return self.image.value if self.has_image else None

    @property
    def findings(self) -> Findings | None:
        return workspace_of(self.viewer, self.image.value).findings if self.has_image else None

    @property
    def is_paint_followed_elsewhere(self) -> bool:
        others = self.viewer.window.dock_widgets.values()
        return any(isinstance(other, Dock) and other.decides_on_paint for other in others)

    def frame_index(self) -> int:
        """That of the frame on screen, as the tables of a result number it."""
        if not self.has_image or self.image.value.ndim == 2:
            return 0
        place = frame_on_screen(self.viewer, self.image.value)
        return int(np.ravel_multi_index(place, shape_of(self.image.value)[:-2]))

    def frame_result(self) -> Analysis | None:
        """The image's latest analysis, for the frame on screen."""
        if (findings := self.findings) is None:
            return None
        result = findings.corrected
        return result if result.mask.ndim == 2 else result.frame(self.frame_index())

    def present(self) -> None:
        """The canvas must not show one specimen beside the measurements of another."""
        if self.has_image:
            show_specimen(self.viewer, self.image.value)

    def fit_image(self) -> None:
        if self.has_image:
            fit_to_canvas(self.viewer, self.image.value)

    def output(self, role: str) -> Any:
        """The open image's layer with this role, if it has one."""
        return output_of(self.viewer, self.image.value, role) if self.has_image else None

    def painted_reference(self) -> Labels | None:
        """The image's reference, if it is a layer."""
        with suppress(InputError):  # Any action will say what is wrong with the image.
            reference = current_reference(self.glance())
            return reference if isinstance(reference, Labels) else None
        return None

    def snapshot(self) -> LayerSnapshot:
        return LayerSnapshot.of(self.viewer, self.image.value)

    def glance(self) -> LayerSnapshot:
        """A quick snapshot, which may miss an edit that was made since the last pause."""
        return LayerSnapshot.of(self.viewer, self.image.value, reread=False)

    def guarded(self, callback: Callable[[], Any]) -> Callable[[], None]:
        """A callback whose errors become the dock's message."""

        def call() -> None:
            try:
                with collected_warnings() as warnings:
                    if not self.closed:
                        callback()
                if warnings:
                    self.say(" ".join(warnings), "warning")
            except Exception as error:
                self.runner.report_error(error)

        return call

    def on(self, control: widgets.bases.ValueWidget, callback: Callable[[], Any]) -> None:
        control.changed.connect(self.guarded(callback))

    def timer(self, milliseconds: int, callback: Callable[[], Any]) -> QTimer:
        timer = QTimer(self.native, singleShot=True, interval=milliseconds)
        timer.timeout.connect(self.guarded(callback))
        return timer

    def subscribe(self, topic: str, *pairs: tuple[Any, Callable]) -> None:
        """Connect (signal, callback) pairs, in the place of this topic's earlier ones."""
        for signal, callback in self._subscriptions.get(topic, []):
            signal.disconnect(callback)
        for signal, callback in pairs:
            signal.connect(callback)
        self._subscriptions[topic] = list(pairs)

    def subscribe_to_paint(
        self, topic: str, labels: Labels | None, timer: QTimer, restart: bool = False
    ) -> None:
        """Start a timer whenever these labels may have changed. `restart` waits for a pause."""

        def changed() -> None:
            if restart or not timer.isActive():
                timer.start()

        # Painting, a drag still under way, undo or redo, and assignment each have their own event.
        names = ("paint", "labels_update", "set_data", "data")
        events = [] if labels is None else [getattr(labels.events, name) for name in names]
        self.subscribe(topic, *((event, changed) for event in events))

    def say(self, text: str, level: str = "note") -> None:
        if not self.closed:
            self.message.value = text
            self.message.native.setStyleSheet(_MESSAGE_STYLES[level])

    def withdraw_complaint(self) -> None:
        """Its cause has gone, as when an erased reference is back."""
        if self.message.value == self.runner.complaint:
            self.say("")

    def stop_listening(self) -> None:
        """napari only unparents a dock that is closed, and would leave it listening."""
        self.closed = True
        self.runner.cancel()
        for topic in list(self._subscriptions):
            self.subscribe(topic)

    def _images(self, _: Any) -> list[tuple[str, Image]]:
        return [(image.name, image) for image in micrographs_in(self.viewer)]

    def _inserted(self, event: Event) -> None:
        """An image that the user has just opened is the one that they mean."""
        self.reset_choices()
        if event.value in self.image.choices:
            self.image.value = event.value
        self._changed()

    def _removed(self) -> None:
        self._has_lost_a_layer = True
        self._selection_soon.start()
        self._changed()

    def _selected(self) -> None:
        self._selection_soon.start()

    def _follow_selection(self) -> None:
        """Clicking a layer brings its specimen forward. What napari selects by itself does not."""
        was_napari, self._has_lost_a_layer = self._has_lost_a_layer, False
        if was_napari:
            specimens.remove_orphans(self.viewer)
        image = specimens.specimen_of(self.viewer, self.viewer.layers.selection.active)
        if image is None or image is self.image.value:
            return
        if was_napari or self._present_soon.isActive():
            self.present()
        else:
            self.image.value = image

    def _specimen_shown(self, image: Image) -> None:
        if image in self.image.choices:
            self.image.value = image

    def _image_changed(self) -> None:
        if self.closed:
            return
        workspace = self.workspace
        self.subscribe("image", *([(workspace.changed, self._changed)] if workspace else []))
        self.say(
            "" if workspace else "Open a micrograph, or try File > Open Sample > napari-shapelets."
        )
        self._present_soon.start()  # napari may be halfway through adding or removing a layer.
        self._changed()

    def _changed(self) -> None:
        self.subscribe_to_paint(
            "reference marks", self.painted_reference(), self._pause, restart=True
        )
        self.subscribe_to_paint("mask marks", self.output("mask"), self._pause, restart=True)
        self._pause.start()
        self.refresh()

    def _after_pause(self) -> None:
        if self.has_image:
            mark_layers(self.snapshot())
        self.paused()

    def _progressed(self, done: float) -> None:
        if not self.closed:
            self.progress.value = round(100 * done)

    def _busy_changed(self, busy: bool) -> None:
        if self.closed:
            return
        if busy:
            self.progress.value = 0
            self._progress_timer.start()
        else:
            specimens.hide_strays(self.viewer)
            self._progress_timer.stop()
            self._activity.hide()

    def _cancel(self) -> None:
        self.runner.cancel()
        self.say("Cancelled.")
