import io
import re

import numpy as np
import pandas as pd
import pytest
import tifffile
from driving import click, drag, role, settle
from films import SHAPE, dislocated
from PIL import Image
from qtpy.QtGui import QGuiApplication

from napari_shapelets import plugin
from napari_shapelets.patterns import ideal
from napari_shapelets.plugin.docks import dialogs


@pytest.fixture
def dock(viewer, image, open_dock, qtbot):
    image.units, image.scale = ("nm", "nm"), (3, 3)
    viewer.reset_view()
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    return dock


def shown(dock):
    table = dock.table
    return {table.item(row, 0).text(): table.item(row, 1).text() for row in range(table.rowCount())}


def test_one_click_gives_the_answer_and_a_click_on_the_canvas_corrects_it(
    viewer, image, dock, qtbot
):
    assert re.match(r"Stripe, period 30\.\d nm", dock.headline.value)
    assert (shown(dock)["Defects"], shown(dock)["Grains"]) == ("2", "1")
    assert "farther than this field of view" in shown(dock)["Correlation length"]
    points = viewer.layers.selection.active = role(viewer, "defects")
    points.mode = "add"
    drag(viewer, image, [(100, 60)])
    settle(qtbot, dock)
    assert shown(dock)["Defects"] == "3"
    points.selected_data = {0, 1}
    points.remove_selected()
    settle(qtbot, dock)
    assert (shown(dock)["Defects"], shown(dock)["Dislocations"]) == ("1", "0")
    assert dock.result.settings["defects_edited"]
    click(qtbot, dock, dock.analyze)
    assert (shown(dock)["Defects"], dock.result.settings["defects_edited"]) == ("2", False)
    assert f"hidden '{points.name}'" in dock.message.value


def test_figures_are_withdrawn_when_their_inputs_change(viewer, image, dock, qtbot):
    mask = plugin.add_mask(viewer, image)
    for change in (
        lambda: mask.paint((60, 170), 1),
        lambda: plugin.set_wavelength(viewer, image, 31),
    ):
        click(qtbot, dock, dock.analyze)
        assert dock.export.enabled
        change()
        settle(qtbot, dock)
        assert (shown(dock), dock.export.enabled) == ({}, False)
        assert "Analyze it again" in dock.message.value


def test_a_pixel_size_that_another_reader_dropped_is_one_click_away(
    viewer, open_dock, qtbot, tmp_path
):
    scale = {"resolution": (0.25, 0.25), "metadata": {"unit": "nm"}}
    tifffile.imwrite(tmp_path / "film.tif", dislocated(), imagej=True, **scale)
    viewer.open(tmp_path / "film.tif", plugin="napari")
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.file_size.button)
    assert re.match(r"Stripe, period 40\.\d nm.*/µm²", dock.headline.value)
    assert not dock.file_size.button.visible


def test_each_view_and_plot_can_be_shown(viewer, dock):
    for view in ("Orientation", "Local order", "Grains", "Pattern type", "Defects"):
        dock.view.value = view
        assert [layer.name for layer in viewer.layers if layer.visible] == ["film", view]
    dock.tabs.setCurrentIndex(1)
    labels = []
    for kind in dock.plot_kind.choices:
        dock.plot_kind.value = kind
        dock.plot.canvas.draw()
        labels.append(dock.plot.figure.axes[0].get_xlabel())
    assert labels == ["Orientation (°)", "Distance (nm)", "Grain diameter (nm)"]


def test_figures_are_copied_saved_and_exported_without_overwriting_unasked(
    dock, qtbot, tmp_path, monkeypatch
):
    monkeypatch.setattr(dialogs, "file_to_save", lambda *_: tmp_path / "table.csv")
    monkeypatch.setattr(dialogs, "folder", lambda *_: tmp_path)
    monkeypatch.setattr(dialogs, "may_overwrite", lambda *_: False)
    for button in (dock.copy, dock.save, dock.export):
        click(qtbot, dock, button)
    copied = pd.read_csv(io.StringIO(QGuiApplication.clipboard().text()), sep="\t")
    assert copied["defect_count"].tolist() == [2]
    exported = tmp_path / "film-results" / "summary.csv"
    for path in (tmp_path / "table.csv", exported):
        pd.testing.assert_frame_equal(pd.read_csv(path), copied)
    exported.write_text("edited")
    click(qtbot, dock, dock.export)
    assert exported.read_text() == "edited"


def test_a_stack_shows_the_frame_on_screen_and_a_plot_over_time(viewer, open_dock, qtbot):
    viewer.add_image(np.stack([dislocated(), 128 + 50 * ideal("stripe", 10, SHAPE)]))
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    counts = []
    for frame in (0, 1):
        viewer.dims.set_current_step(0, frame)
        settle(qtbot, dock)
        counts.append(shown(dock)["Defects"])
    assert counts == ["2", "0"]
    dock.tabs.setCurrentIndex(1)
    dock.plot_kind.value = "defect_density_per_wavelength2"
    first, last = dock.plot.figure.axes[0].lines[0].get_ydata()
    assert first > last == 0


def test_a_folder_is_analysed_from_the_dock(viewer, open_dock, qtbot, tmp_path):
    Image.fromarray(dislocated()).save(tmp_path / "good.png")
    (tmp_path / "broken.png").write_bytes(b"\x89PNG")
    dock = open_dock("Analyze pattern")
    dock.tabs.setCurrentIndex(3)
    click(qtbot, dock, dock.batch.run)
    assert "Choose a folder" in dock.message.value
    dock.batch.source.value, dock.batch.out.value = tmp_path, tmp_path / "results"
    dock.batch.pixel_size.value = "2 nm"
    click(qtbot, dock, dock.batch.run)
    assert "1 analysed, 1 failed" in dock.message.value
    summary = pd.read_csv(tmp_path / "results" / "summary.csv", index_col="file")
    assert summary.loc["good.png", "wavelength_nm"] == pytest.approx(20, rel=0.02)
