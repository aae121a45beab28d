"""Using a real viewer as a person would."""

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt, QTimer
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_shapelets.plugin.canvas import camera_of

PLUGIN = "napari-shapelets"
DOCKS = ("Wavelength", "Shapelet responses", "Response distance", "Analyze pattern")

_LEFT, _NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


def settle(qtbot, dock):
    """Wait until a dock has nothing running and nothing about to run."""

    def idle():
        timers = dock.native.findChildren(QTimer, options=Qt.FindChildOption.FindDirectChildrenOnly)
        return not dock.runner.busy and not any(timer.isActive() for timer in timers)

    qtbot.wait(1)
    qtbot.waitUntil(idle, timeout=120_000)


def click(qtbot, dock, button):
    assert button.enabled
    qtbot.mouseClick(button.native, _LEFT)
    settle(qtbot, dock)


def enter(qtbot, dock, field, text):
    field.native.selectAll()
    qtbot.keyClicks(field.native, text)
    qtbot.keyClick(field.native, Qt.Key.Key_Return)
    settle(qtbot, dock)


def pick(qtbot, dock, chooser, text):
    """As from its list, which sends a signal that setting the value does not."""
    index = chooser.native.findText(text)
    assert index >= 0
    chooser.native.setCurrentIndex(index)
    chooser.native.activated.emit(index)
    settle(qtbot, dock)


def drag(viewer, layer, points, release=True):
    """Press the mouse on the canvas, and move it through (row, column) pixels of a layer."""
    canvas, camera = viewer.window._qt_viewer.canvas.native, camera_of(viewer)

    def send(kind, point, button, held):
        world = layer.data_to_world([0] * (layer.ndim - 2) + list(point))[-2:]
        down, right = np.subtract(world, camera.center[-2:]) * camera.zoom
        at = QPointF(canvas.width() / 2 + right, canvas.height() / 2 + down)
        event = QMouseEvent(kind, at, at, button, held, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(canvas, event)
        QTest.qWait(25)  # napari drops mouse moves that come faster.

    send(QEvent.Type.MouseButtonPress, points[0], _LEFT, _LEFT)
    for point in points[1:]:
        send(QEvent.Type.MouseMove, point, _NONE, _LEFT)
    if release:
        send(QEvent.Type.MouseButtonRelease, points[-1], _LEFT, _NONE)


def role(viewer, name):
    """The one output with this role."""
    (layer,) = [each for each in viewer.layers if each.metadata.get(PLUGIN, {}).get("role") == name]
    return layer
