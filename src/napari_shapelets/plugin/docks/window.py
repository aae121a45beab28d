"""How a dock sits in napari's window."""

from typing import TYPE_CHECKING

from magicgui import widgets
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea

from ..geometry import is_all_in_view
from ..outputs import micrographs_in

if TYPE_CHECKING:
    from .dock import Dock

_LAYOUT_MS = 150


class Scroller(QScrollArea):
    def __init__(self, body: widgets.Container) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(320)
        self.setWidget(body.native)

    def sizeHint(self) -> QSize:  # noqa: N802
        return QSize(340, self.widget().sizeHint().height())


class Watcher(QObject):
    """Notices napari docking and closing a widget. Docks of the same `kind` become tabs."""

    def __init__(self, dock: "Dock", kind: type) -> None:
        super().__init__()
        self._dock, self._kind = dock, kind
        dock.native.installEventFilter(self)
        self._arrived = dock.timer(0, self._share_space)
        # A dock narrows the canvas, which would crop an image that was all in view.
        self._refit = dock.timer(_LAYOUT_MS, dock.fit_image)
        shown = [image for image in micrographs_in(dock.viewer) if image.visible]
        self._was_all_in_view = any(is_all_in_view(dock.viewer, image) for image in shown)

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
            ours = isinstance(getattr(other.widget(), "_magic_widget", None), self._kind)
            if (
                ours
                and other is not frame
                and window.dockWidgetArea(other) == window.dockWidgetArea(frame)
            ):
                window.tabifyDockWidget(other, frame)
                frame.show()
                frame.raise_()
                return
