import tempfile
from pathlib import Path

import pandas as pd
import pytest
import tifffile
from driving import click, pick, role, settle
from films import dislocated
from matplotlib.figure import Figure
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtGui import QGuiApplication
from qtpy.QtWidgets import QTabWidget

from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.plots import comparison, report
from napari_shapelets.plugin import samples
from napari_shapelets.plugin.canvas import camera_of
from napari_shapelets.plugin.docks import dialogs


def column_of(table, heading):
    headings = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())]
    return next(n for n, text in enumerate(headings) if text.startswith(heading))


def cells(table, heading):
    return [table.item(row, column_of(table, heading)).text() for row in range(table.rowCount())]


def double_click(qtbot, dock, name):
    table = dock.batch.table
    at = table.visualItemRect(table.item(cells(table, "File").index(name), 0)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=at)
    qtbot.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=at)
    settle(qtbot, dock)


def test_a_batch_ends_in_a_table_that_sorts_and_opens(open_dock, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "report", lambda *_: Figure((0.1, 0.1)))
    monkeypatch.setattr(comparison, "comparison_figure", lambda *_: Figure((0.1, 0.1)))
    for name, period in ("a/wide.tif", 12), ("b/fine.tif", 9):
        (tmp_path / "in" / name).parent.mkdir(parents=True)
        film = photographed(ideal("stripe", period, (128, 128), orientation=20), 0.1)
        tifffile.imwrite(tmp_path / "in" / name, film)
    (tmp_path / "in/empty.png").touch(), (tmp_path / "in/notes.docx").touch()
    dock = open_dock("Analyze pattern")
    dock.show_tab("Batch")
    batch = dock.batch
    batch.source.value, batch.out.value = tmp_path / "in", tmp_path / "out"
    batch.pixel_size.value = "1"
    click(qtbot, dock, batch.run)
    assert cells(batch.table, "File") == ["wide.tif", "fine.tif", "empty.png", "notes.docx"]
    assert cells(batch.table, "Status") == ["ok", "ok", "failed", "skipped"]
    assert cells(batch.table, "Correlation length")[0].startswith("≥ ")
    click(qtbot, dock, batch.comparison)
    (window,) = [each for each in dock.native.findChildren(QTabWidget) if each.isWindow()]
    assert [window.tabText(n) for n in range(window.count())] == ["Comparison", "Contact sheet"]
    window.close()

    for order, first in (
        (Qt.SortOrder.DescendingOrder, "wide.tif"),
        (Qt.SortOrder.AscendingOrder, "fine.tif"),
    ):
        batch.table.sortByColumn(column_of(batch.table, "Period"), order)
        assert cells(batch.table, "File")[0] == first

    double_click(qtbot, dock, "empty.png")
    assert "It is empty" in dock.message.value
    batch.pixel_size.value = "7"  # The row's own settings count.
    double_click(qtbot, dock, "fine.tif")
    assert dock.result.summary["wavelength_nm"] == pytest.approx(9, rel=0.02)


def test_the_example_is_two_samples_whose_results_go_beside_them(
    open_dock, qtbot, tmp_path, monkeypatch
):
    monkeypatch.setattr(report, "report", lambda *_: Figure((0.1, 0.1)))
    monkeypatch.setattr(comparison, "comparison_figure", lambda *_: Figure((0.1, 0.1)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(samples, "_EXAMPLE_SHAPE", (192, 192))
    monkeypatch.setattr(samples, "_EXAMPLE_SEEDS", (1,))
    dock = open_dock("Analyze pattern")
    dock.show_tab("Batch")
    click(qtbot, dock, dock.batch.example)
    click(qtbot, dock, dock.batch.run)
    (summary,) = tmp_path.glob("*/films-results/summary.csv")
    rows = pd.read_csv(summary).set_index("group")
    assert rows["wavelength_nm"].tolist() == pytest.approx([35, 35], rel=0.04)
    assert rows["ordered_fraction"]["annealed"] > rows["ordered_fraction"]["as cast"]
    percents = [float(text.split()[0]) for text in cells(dock.batch.table, "Ordered fraction\n%")]
    assert sorted(percents) == pytest.approx(sorted(100 * rows["ordered_fraction"]), abs=5)


def test_a_panel_is_saved_as_it_is_on_screen(viewer, open_dock, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(
        dialogs, "file_to_save", lambda _, __, name, ___: tmp_path / Path(name).name
    )
    viewer.add_image(dislocated(), name="film")
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    dock.show_tab("Figure")
    settle(qtbot, dock)
    saver = dock.panels
    assert saver.panel.value == "defects_on_heatmap"
    for view, name in ("Strain", "strain"), ("Counted area", "strain"), ("Heatmap", "heatmap"):
        pick(qtbot, dock, dock.view, view)
        assert saver.panel.value == name
    role(viewer, "heatmap").contrast_limits = 0, 8
    pick(qtbot, dock, saver.format, "SVG, with editable text")
    click(qtbot, dock, saver.save)
    assert ">8</text>" in (tmp_path / "film-heatmap.svg").read_text("utf-8")

    camera_of(viewer).zoom *= 3
    qtbot.waitUntil(lambda: viewer.layers["film"].corner_pixels[0].all())
    saver.cropped.value = True
    pick(qtbot, dock, saver.panel, "Micrograph")
    pick(qtbot, dock, saver.format, "PNG, at full resolution")
    click(qtbot, dock, saver.save)
    (_, left), (_, right) = viewer.layers["film"].corner_pixels
    with Image.open(tmp_path / "film-micrograph.png") as picture:
        assert picture.width % (right + 1 - left) == 0

    click(qtbot, dock, saver.copy)
    assert QGuiApplication.clipboard().text() == dock.result.methods
