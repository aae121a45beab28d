"""What holds for every dock, and the Wavelength and Shapelet responses docks."""

import threading

import numpy as np
import pytest
import tifffile
from driving import DOCKS, PLUGIN, click, drag, enter, role, settle
from films import SHAPE, dislocated, with_info_bar
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QOpenGLContext
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QScrollArea, QSlider, QTabBar

import napari_shapelets as ns
from napari_shapelets.patterns import ideal
from napari_shapelets.plugin import add_analysis, add_responses, workspace
from napari_shapelets.plugin.actions.action import Action
from napari_shapelets.plugin.canvas import camera_of, canvas_size, grid_of
from napari_shapelets.plugin.docks.runner import Runner


@pytest.fixture
def held(monkeypatch):
    """Responses wait, as on a large image, until this event is set."""
    release = threading.Event()

    def slow(*arguments, **options):
        assert threading.current_thread() is not threading.main_thread()
        release.wait(60)
        return ns.shapelet_responses(*arguments, **options)

    monkeypatch.setattr(workspace, "shapelet_responses", slow)
    yield release
    release.set()


def explained(control):
    return bool(control.toolTip() or (control.parent() and control.parent().toolTip()))


def test_every_dock_fits_a_laptop_in_both_themes_and_explains_its_controls(
    viewer, open_dock, qtbot
):
    docks = [open_dock(name) for name in DOCKS]
    assert all("Open a micrograph" in dock.message.value for dock in docks)
    add_analysis(viewer, viewer.add_image(dislocated(), name="a long name, " * 20))
    for theme in ("light", "dark"):
        viewer.theme = theme
        for dock in docks:
            dock.native.parent().raise_()
            settle(qtbot, dock)
            scroller = dock.native.findChild(QScrollArea)
            assert scroller.verticalScrollBar().maximum() == 0
            assert scroller.widget().width() <= scroller.width() < 420
    for dock in docks:
        assert dock.image.choices == (viewer.layers[0],)
        for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider):
            for control in dock.native.findChildren(kind):
                if not isinstance(control.parent(), QTabBar):
                    assert explained(control) or explained(control.parent()), control


def test_a_clicked_or_typed_wavelength_is_used_for_that_image_only(viewer, open_dock, qtbot):
    other = viewer.add_image(dislocated())
    film = ideal("stripe", 9, SHAPE) + 0.4 * ideal("stripe", 22, SHAPE, orientation=70)
    image = viewer.add_image(film, scale=(2, 2), units=("nm", "nm"))
    other.units = image.units
    dock = open_dock("Wavelength")
    assert float(dock.wavelength.value) == pytest.approx(18, rel=0.005)
    assert float(dock.detail.value.split(": ")[1].split()[0]) == pytest.approx(
        18 * 2 / 3**0.5, rel=0.005
    )

    def wavelength_used(layer):
        return add_responses(viewer, layer, orders=[1])[0].metadata[PLUGIN]["wavelength_px"]

    canvas, radial = dock.plot.canvas, dock.plot.figure.axes[1]
    canvas.draw()
    across = radial.transData.transform((2 * 22.8, 1))[0] / canvas.device_pixel_ratio
    qtbot.mouseClick(
        canvas, Qt.MouseButton.LeftButton, pos=QPoint(round(across), canvas.height() // 2)
    )
    assert wavelength_used(image) == pytest.approx(22, rel=0.01)
    enter(qtbot, dock, dock.wavelength, "25,5")
    assert (wavelength_used(image), wavelength_used(other)) == (12.75, pytest.approx(10, rel=0.02))
    for text, message in [("3", "too short"), ("abc", "not a length")]:
        enter(qtbot, dock, dock.wavelength, text)
        assert message in dock.message.value
    assert wavelength_used(image) == 12.75
    click(qtbot, dock, dock.estimate)
    assert wavelength_used(image) == pytest.approx(9, rel=0.005)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.random.default_rng(0).normal(size=SHAPE), "No repeating pattern"),
        (np.full(SHAPE, 3.0), "constant"),
        (np.eye(5), "too small"),
    ],
)
def test_an_unusable_image_gets_a_plain_message(viewer, open_dock, qtbot, data, message):
    viewer.add_image(data)
    assert message in open_dock("Wavelength").message.value
    dock = open_dock("Shapelet responses")
    click(qtbot, dock, dock.compute)
    assert (message in dock.message.value, len(viewer.layers)) == (True, 1)


def test_the_pixel_size_comes_from_the_file_a_number_or_the_scale_bar(
    viewer, open_dock, qtbot, tmp_path
):
    path = tmp_path / "film.tif"
    tifffile.imwrite(
        path,
        with_info_bar(dislocated()),
        imagej=True,
        resolution=(0.25, 0.25),
        metadata={"unit": "nm"},
    )
    (image,) = viewer.open(path, plugin="napari")
    (output,) = add_responses(viewer, image, orders=[2])
    dock = open_dock("Wavelength")
    panel = dock.calibration
    assert panel.from_file.button.visible
    click(qtbot, dock, panel.from_file.button)
    assert (list(output.scale), str(output.units[0]), panel.from_file.button.visible) == (
        [4, 4],
        "nanometer",
        False,
    )
    enter(qtbot, dock, panel.pixel_size, "2.5")
    assert float(dock.wavelength.value) == pytest.approx(25, rel=0.02)

    click(qtbot, dock, panel.from_bar)
    drag(viewer, image, [(220, 20), (220, 100), (220, 220)])
    assert dock.native.window().focusWidget() is panel.bar_length.native
    panel.bar_unit.value = "µm"
    enter(qtbot, dock, panel.bar_length, "1")
    np.testing.assert_allclose(output.scale, 5, rtol=0.01)
    assert list(viewer.layers) == [image, output]


def test_levelling_and_other_channels_open_as_new_layers(viewer, open_dock, qtbot, tmp_path):
    path = tmp_path / "scan.ome.tif"
    steps = np.random.default_rng(0).normal(0, 500, (SHAPE[0], 1))
    with tifffile.TiffWriter(path) as file:
        file.write(dislocated(), metadata={"Name": "Height"})
        file.write(steps + ideal("stripe", 14, SHAPE, orientation=60), metadata={"Name": "Phase"})
    viewer.open(path, plugin=PLUGIN)
    dock = open_dock("Wavelength")
    qtbot.keyClick(dock.channels.channel.native, Qt.Key.Key_Down)
    settle(qtbot, dock)
    click(qtbot, dock, dock.channels.level)
    assert [layer.name.split(maxsplit=1)[1] for layer in viewer.layers] == [
        "Height",
        "Phase",
        "Phase levelled",
    ]
    assert float(dock.wavelength.value) == pytest.approx(14, rel=0.01)


def test_responses_are_computed_and_shown_in_a_grid(viewer, image, open_dock, qtbot):
    dock = open_dock("Shapelet responses")
    assert (len(dock.kernels.figure.axes), dock.grid.enabled) == (6, False)
    dock.orders.value, dock.angles.value = "2, 4 - 5", True
    click(qtbot, dock, dock.compute)
    assert (len(dock.kernels.figure.axes), len(viewer.layers)) == (3, 7)
    click(qtbot, dock, dock.grid)
    assert grid_of(viewer).enabled
    dock.orders.value = "6-1"
    click(qtbot, dock, dock.compute)
    assert ("Write the orders" in dock.message.value, len(viewer.layers)) == (True, 7)


@pytest.mark.parametrize("disturbance", ["cancel", "delete", "replace", "close"])
def test_work_that_is_overtaken_changes_nothing(viewer, image, open_dock, qtbot, held, disturbance):
    dock = open_dock("Shapelet responses")
    dock.compute.native.click()
    qtbot.waitUntil(lambda: dock.cancel.visible)
    if disturbance == "cancel":
        dock.cancel.native.click()
    elif disturbance == "delete":
        viewer.layers.remove(image)
    elif disturbance == "replace":
        image.data = dislocated(shape=(100, 100))
    else:
        viewer.window.remove_dock_widget(dock.native)
        assert dock.closed
    held.set()
    settle(qtbot, dock)
    assert [layer for layer in viewer.layers if layer is not image] == []


def test_renaming_an_image_mid_run_is_harmless(viewer, image, open_dock, qtbot, held):
    dock = open_dock("Shapelet responses")
    dock.orders.value = "3"
    dock.compute.native.click()
    image.name = "<b>renamed</b>"
    held.set()
    settle(qtbot, dock)
    assert role(viewer, "response").data.shape == SHAPE
    assert dock.image.current_choice == "<b>renamed</b>"


def test_layers_are_freed_in_the_canvas_own_gl_context(viewer, image):
    """In any other, napari can crash when the next layer is added."""
    (response,) = add_responses(viewer, image, orders=[1])
    canvas, current = viewer.window._qt_viewer.canvas.native, []
    viewer.layers.events.removing.connect(
        lambda: current.append(QOpenGLContext.currentContext()), position="last"
    )
    canvas.doneCurrent()
    viewer.layers.remove(response)
    assert current == [canvas.context()]


def test_a_dock_does_not_crop_the_view(viewer, image, open_dock, qtbot):
    qtbot.wait(200)
    viewer.reset_view()
    open_dock("Wavelength")
    assert (np.multiply(SHAPE, camera_of(viewer).zoom) <= canvas_size(viewer)).all()


def test_work_that_writes_files_is_stopped_by_cancel_alone(qtbot):
    runner, release, done = Runner(), threading.Event(), []

    def start(name, **options):
        def compute(progress):
            release.wait(60)
            progress(1)

        runner.start(Action(compute, str), lambda _: done.append(name) or "", **options)

    start("batch", lasting=True)
    start("overtaken")
    start("export", lasting=True)
    start("stroke", interrupt=False)
    release.set()
    qtbot.waitUntil(lambda: not runner.busy)
    assert done == ["batch", "export", "stroke"]
    release.clear()
    start("cancelled", lasting=True)
    runner.cancel()
    release.set()
    qtbot.waitUntil(lambda: not runner.busy)
    assert "cancelled" not in done
