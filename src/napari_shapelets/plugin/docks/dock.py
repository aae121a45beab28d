"""What every dock has: an image to work on, progress, a Cancel button and a message."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets
from napari.layers import Image, Labels
from napari.utils.events import Event
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QSizePolicy

from ..geometry import is_all_in_view
from ..outputs import bring_forward, micrographs_in, output_of, record_of
from ..workspace import LayerSnapshot, Workspace, unwrapped, workspace_of
from .controls import button, chooser, embedded, form, paragraph, row
from .runner import Runner

# Work that ends sooner, as a brush stroke's does, shows no progress bar.
_PROGRESS_DELAY_MS = 300
_LAYOUT_MS = 150
_MESSAGE_STYLES = {
    "note": "",
    "warning": "border-left: 3px solid #e0a000; padding-left: 4px;",
    "error": "border-left: 3px solid #e5484d; padding-left: 4px;",
}


class Dock(widgets.Container):
    """Subclasses lay out their controls with `fill`, and keep them current in `refresh`."""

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

        self.runner = Runner()
        self.runner.progressed.connect(self._progressed)
        self.runner.busy_changed.connect(self._busy_changed)
        self.runner.reported.connect(self.say)
        self.cancel.changed.connect(self._cancel)
        self._watcher = _Watcher(self)
        self.native.destroyed.connect(self._watcher.close_dock)

    def fill(self, *controls: widgets.Widget, stretch: bool = True) -> None:
        self._body = form(*controls, labels=False)
        if stretch:
            self._body.native.layout().addStretch()
        self.margins = (6, 2, 6, 4)
        self.extend([embedded(_Scroller(self._body)), self.message, self._activity])
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self._activity.hide()

        layers = self.viewer.layers
        if (first := self._image_behind(layers.selection.active)) is not None:
            self.image.value = first
        self.image.changed.connect(self._image_changed)
        self.image.native.activated.connect(self.guarded(self._image_picked))  # By the user only.
        self.subscribe(
            "viewer",
            (layers.events.inserted, self._inserted),
            (layers.events.removed, self.refresh),
            (self.viewer.events.theme, self.redraw),
        )
        self._image_changed()

    def reset_choices(self, *_: Any) -> None:
        """napari calls this whenever the list of layers changes."""
        if not self.closed:
            self._body.reset_choices()

    def refresh(self) -> None:
        """Bring the controls up to date with the image and its workspace."""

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

    def output(self, role: str) -> Any:
        """The open image's layer with this role, if it has one."""
        return output_of(self.viewer, self.image.value, role) if self.has_image else None

    def snapshot(self) -> LayerSnapshot:
        return LayerSnapshot.of(self.viewer, self.image.value)

    def guarded(self, callback: Callable[[], Any]) -> Callable[[], None]:
        """A callback whose errors become the dock's message."""

        def call() -> None:
            try:
                if not self.closed:
                    callback()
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

    def subscribe_to_paint(self, topic: str, labels: Labels | None, timer: QTimer) -> None:
        """Start a timer, unless it is running, whenever these labels may have changed."""

        def changed() -> None:
            if not timer.isActive():
                timer.start()

        # Painting, a drag still under way, undo or redo, and assignment each have their own event.
        names = ("paint", "labels_update", "set_data", "data")
        events = [] if labels is None else [getattr(labels.events, name) for name in names]
        self.subscribe(topic, *((event, changed) for event in events))

    def say(self, text: str, level: str = "note") -> None:
        if not self.closed:
            self.message.value = text
            self.message.native.setStyleSheet(_MESSAGE_STYLES[level])

    def stop_listening(self) -> None:
        """napari only unparents a dock that is closed, and would leave it listening."""
        self.closed = True
        self.runner.cancel()
        for topic in list(self._subscriptions):
            self.subscribe(topic)

    def _images(self, _: Any) -> list[tuple[str, Image]]:
        return [(image.name, image) for image in micrographs_in(self.viewer)]

    def _image_picked(self) -> None:
        """The canvas must not show one specimen beside the figures of another."""
        if len(self.image.choices) > 1:
            bring_forward(self.viewer, self.image.value, alone=True)
            self.viewer.fit_to_view(layers=[self.image.value])
            for other in self.viewer.window.dock_widgets.values():
                if isinstance(other, Dock):
                    other.image.value = self.image.value

    def _image_behind(self, layer: Any) -> Image | None:
        """The layer itself if it is a micrograph, or else the one that it was made from."""
        source = layer is not None and record_of(layer).get("source")
        images = micrographs_in(self.viewer)
        return next(
            (each for each in images if each is layer or str(each.unique_id) == source), None
        )

    def _inserted(self, event: Event) -> None:
        """An image that the user has just opened is the one that they mean."""
        self.reset_choices()
        if self._image_behind(event.value) is event.value and not self.runner.busy:
            self.image.value = event.value
            bring_forward(self.viewer, event.value, alone=False)
        self.refresh()

    def _image_changed(self) -> None:
        if self.closed:
            return
        workspace = self.workspace
        self.subscribe("image", *([(workspace.changed, self.refresh)] if workspace else []))
        self.say(
            "" if workspace else "Open a micrograph, or try File > Open Sample > napari-shapelets."
        )
        self.refresh()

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
            self._progress_timer.stop()
            self._activity.hide()

    def _cancel(self) -> None:
        self.runner.cancel()
        self.say("Cancelled.")


class _Scroller(QScrollArea):
    def __init__(self, body: widgets.Container) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(320)
        self.setWidget(body.native)

    def sizeHint(self) -> QSize:  # noqa: N802
        return QSize(340, self.widget().sizeHint().height())


class _Watcher(QObject):
    """Notices napari docking and closing a widget."""

    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._dock = dock
        dock.native.installEventFilter(self)
        self._arrived = dock.timer(0, self._share_space)
        # A dock narrows the canvas, which would crop an image that was all in view.
        self._refit = dock.timer(_LAYOUT_MS, dock.viewer.fit_to_view)
        self._was_all_in_view = is_all_in_view(dock.viewer)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if event.type() == QEvent.Type.ParentChange:
            if watched.parent() is None:
                self.close_dock()
            else:
                self._arrived.start()
                if self._was_all_in_view:
                    self._refit.start()
        return False

    def close_dock(self) -> None:
        self._dock.stop_listening()

    def _share_space(self) -> None:
        """Become a tab beside the plugin's other docks: stacked, none would fit a laptop."""
        frame = self._dock.native.parent()
        window = frame and frame.parent()
        if not isinstance(frame, QDockWidget) or not isinstance(window, QMainWindow):
            return
        for other in window.findChildren(QDockWidget):
            ours = isinstance(getattr(other.widget(), "_magic_widget", None), Dock)
            if (
                ours
                and other is not frame
                and window.dockWidgetArea(other) == window.dockWidgetArea(frame)
            ):
                window.tabifyDockWidget(other, frame)
                frame.show()
                frame.raise_()
                return
