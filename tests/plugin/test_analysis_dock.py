import io
import re

import numpy as np
import pandas as pd
import pytest
import tifffile
from driving import click, drag, pick, role, settle
from films import DEFECTS, SHAPE, WAVELENGTH, dislocated
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtGui import QGuiApplication
from qtpy.QtWidgets import QScrollArea

from napari_shapelets import plugin
from napari_shapelets.analysis.dot_maps import WALL
from napari_shapelets.analysis.heatmaps import shown_heatmap
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.plugin.actions.views import VIEWS
from napari_shapelets.plugin.canvas import camera_of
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
    rows = range(table.rowCount())
    return {table.item(row, 0).text().strip(): table.item(row, 1).text() for row in rows}


def test_one_click_gives_a_few_rows_and_groups_that_unfold(dock, qtbot):
    table = dock.table

    def in_sight():
        rows = [row for row in range(table.rowCount()) if not table.isRowHidden(row)]
        return {table.item(row, 0).text().strip(): table.item(row, 0) for row in rows}

    assert re.match(r"Stripe, period 30\.\d nm", dock.headline.value)
    assert re.fullmatch(r"30\.\d+ ± 0\.\d+ nm", shown(dock)["Period"])
    assert (shown(dock)["Defects"], shown(dock)["Grains"]) == ("2", "1")
    assert (len(in_sight()) <= 11, "Dislocations" in in_sight()) == (True, False)
    assert ("▸ Lines" in in_sight(), "▸ Dots" in in_sight()) == (True, False)
    heading = table.visualItemRect(in_sight()["▸ Defects"]).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=heading)
    assert {"▾ Defects", "Dislocations"} <= set(in_sight())


def test_defects_are_visited_corrected_and_carried_over(viewer, image, dock, qtbot):
    review, points = dock.review, role(viewer, "defects")
    dock.show_tab("Defects")
    for button, defect in [(review.next, 0), (review.next, 1), (review.previous, 0)]:
        click(qtbot, dock, button)
        middle = image.world_to_data(camera_of(viewer).center[-2:])
        np.testing.assert_allclose(middle, DEFECTS[defect], atol=WAVELENGTH / 2)
    assert "Selected: 1 of 2, dislocation" in review.status.value
    click(qtbot, dock, review.delete)
    click(qtbot, dock, review.overview)
    click(qtbot, dock, review.add)
    drag(viewer, image, [(3, 3)])  # In the rim.
    pick(qtbot, dock, review.kind, "− disclination")
    drag(viewer, image, [(100, 60)])
    click(qtbot, dock, dock.analyze)
    assert (shown(dock)["Defects"], shown(dock)["Disclinations"]) == ("2 (edited)", "1 (edited)")
    assert (
        review.status.value == "2 counted; 1 outside the counted area; edited: 2 added, 1 removed."
    )
    assert list(dock.result.defects["kind"]) == ["dislocation", "added", "disclination"]
    assert (dock.result.defects["charge"].iloc[-1], points.mode) == (-0.5, "pan_zoom")
    viewer.layers.selection.active, canvas = points, viewer.window._qt_viewer.canvas.native
    control, shift = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
    for modifiers, count in [(control, 2), (control | shift, 3)]:
        qtbot.keyClick(canvas, Qt.Key.Key_Z, modifiers)
        assert len(points.data) == count
    for button, count in [(review.reset, 2), (review.undo, 3), (review.undo, 2), (review.redo, 3)]:
        click(qtbot, dock, button)
        assert len(points.data) == count
        assert dock.headline.value.endswith("(edited)") == (button is not review.reset)


def test_results_stay_and_are_out_of_date_only_while_their_inputs_differ(
    viewer, image, dock, qtbot
):
    def is_marked():
        settle(qtbot, dock)
        marks = {dock.out_of_date.visible, not dock.export.enabled}
        marks |= {"out of date" in role(viewer, name).name for name in ("heatmap", "defects")}
        assert shown(dock)["Defects"] == "2"
        (mark,) = marks
        return mark

    click(qtbot, dock, dock.notices.edit_mask)
    assert not is_marked()
    drag(viewer, image, [(170, 40), (170, 50)])
    assert is_marked()
    assert "The mask has changed" in dock.out_of_date.value
    mask = role(viewer, "mask")
    mask.undo()
    assert not is_marked()
    mask.redo()
    click(qtbot, dock, dock.analyze)
    before = mask.data.copy()
    drag(viewer, image, [(100, 100), (100, 120)])  # The brush is down, so this pans.
    np.testing.assert_array_equal(mask.data, before)
    np.testing.assert_array_equal(role(viewer, "masked").data, before)
    assert (is_marked(), "as edited" in dock.notices.left_out.value) == (False, True)


def test_a_rival_period_is_named_and_one_click_away(viewer, open_dock, qtbot):
    halves = [ideal("stripe", period, (256, 160)) for period in (9, 15)]
    viewer.add_image(photographed(np.hstack(halves), 0.2, seed=0))
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    assert "another period" in dock.notices.caveats.value
    assert "another period" not in dock.message.value
    periods = [dock.result.wavelength]
    click(qtbot, dock, dock.notices.periods[0])
    assert sorted([*periods, dock.result.wavelength]) == pytest.approx([9, 15], rel=0.02)
    (back,) = [each for each in dock.notices.periods if each.visible and "measured" in each.text]
    click(qtbot, dock, back)
    assert [dock.result.wavelength] == periods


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


@pytest.mark.parametrize(
    ("pattern", "own"),
    [
        ("stripe", {"Line edges", "Line ends and junctions"}),
        ("hexagonal", {"Dots", "Voronoi cells"}),
    ],
)
def test_each_view_has_its_layers_only_while_it_is_shown(viewer, open_dock, qtbot, pattern, own):
    viewer.add_image(dislocated(pattern))
    dock = open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    views, key = set(dock.view.choices), dock.views.key
    assert views & {"Line edges", "Line ends and junctions", "Dots", "Voronoi cells"} == own
    for view in dock.view.choices[:-1]:
        dock.view.value = view
        settle(qtbot, dock)
        assert (role(viewer, VIEWS[view][0]).visible, dock.view.value) == (True, view)
        assert len(viewer.layers) <= 6
        assert key.widget.visible or view == "Grains"
        if view == "Strain":
            low, high = role(viewer, "strain").contrast_limits
            assert (low, key.bar.limits, "%" in key.bar.title) == (-high, (low, high), True)
    dock.view.value = "Micrograph"
    assert [layer for layer in viewer.layers if layer.visible] == [viewer.layers[0]]
    dock.show_tab("Plots")
    labels = set()
    for kind in dock.plot_kind.choices:
        dock.plot_kind.value = kind
        labels.add(dock.plot.figure.axes[0].get_xlabel())
    assert ("Dot diameter (px)" in labels) == (pattern == "hexagonal")
    assert "Orientation (°)" in labels


def test_the_heatmap_follows_paint_and_is_exported_as_it_is_seen(viewer, image, dock, qtbot):
    heatmap, reference = role(viewer, "heatmap"), role(viewer, "reference")
    assert (role(viewer, "outline").visible, reference.visible) == (True, False)
    dock.view.value = "Defects"
    plugin.add_reference(viewer, image)
    drag(viewer, image, [DEFECTS[1]])
    settle(qtbot, dock)
    assert (heatmap.visible, dock.view.value) == (True, "Defects on the heatmap")
    assert heatmap.data[DEFECTS[1]] < 0.05
    for pooled in (True, False):
        dock.views.method.value = pooled
        settle(qtbot, dock)
        result = plugin.analysis_of(viewer, image)
        np.testing.assert_array_equal(result.reference, reference.data)
        np.testing.assert_allclose(shown_heatmap(result).values, heatmap.data, atol=5e-4)
        assert np.isnan(heatmap.data[0, 0]) != pooled


def test_measurements_are_copied_saved_and_exported_without_overwriting_unasked(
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
    dock.show_tab("Plots")
    dock.plot_kind.value = "defect_density_per_wavelength2"
    first, last = dock.plot.figure.axes[0].lines[0].get_ydata()
    assert first > last == 0


def test_a_folder_is_analysed_from_the_dock(viewer, open_dock, qtbot, tmp_path):
    Image.fromarray(dislocated()).save(tmp_path / "good.png")
    (tmp_path / "broken.png").write_bytes(b"\x89PNG")
    dock = open_dock("Analyze pattern")
    dock.show_tab("Batch")
    click(qtbot, dock, dock.batch.run)
    assert "Choose a folder" in dock.message.value
    dock.batch.source.value, dock.batch.out.value = tmp_path, tmp_path / "results"
    dock.batch.pixel_size.value = "2 nm"
    click(qtbot, dock, dock.batch.run)
    assert "1 analysed, 1 failed" in dock.message.value
    summary = pd.read_csv(tmp_path / "results" / "summary.csv", index_col="file")
    assert summary.loc["good.png", "wavelength_nm"] == pytest.approx(20, rel=0.02)


def test_corrections_reach_the_exported_tables(viewer, dock, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "folder", lambda *_: tmp_path)
    role(viewer, "defects").add([(100, 60), (2, 2)])
    click(qtbot, dock, dock.export)
    defects, summary = (
        pd.read_csv(tmp_path / "film-results" / f"{name}.csv") for name in ("defects", "summary")
    )
    assert defects["edited"].tolist() == [False, False, True, True]
    assert defects["counted"].tolist() == [True, True, True, False]
    assert (summary["defect_count"][0], summary["defects_edited"][0]) == (3, True)


def test_a_stack_keeps_each_frames_own_mask_and_corrections(viewer, open_dock, qtbot):
    stack = np.stack([dislocated(seed=seed) for seed in range(2)]).astype(float)
    stack[1, :, :12] = np.nan
    image, dock = viewer.add_image(stack), open_dock("Analyze pattern")
    viewer.dims.set_current_step(0, 0)
    click(qtbot, dock, dock.analyze)
    click(qtbot, dock, dock.notices.edit_mask)
    role(viewer, "mask").paint((185, 215), 1)
    dock.show_tab("Defects")
    for button in (dock.review.previous, dock.review.delete, dock.analyze):
        click(qtbot, dock, button)
    result = plugin.analysis_of(viewer, image)
    assert (viewer.dims.current_step[0], result.table["defect_count"].tolist()) == (1, [2, 1])
    assert result.mask[:, 100, 5].tolist() == [True, False]
    assert not result.mask[:, 185, 215].any()


def test_dragging_a_mark_is_one_correction(viewer, image, dock, qtbot):
    points = viewer.layers.selection.active = role(viewer, "defects")
    points.mode, before = "select", points.data.copy()
    drag(viewer, image, [before[0]])
    drag(viewer, image, [np.add(before[0], (0, -step)) for step in range(0, 40, 10)])
    settle(qtbot, dock)
    assert dock.result.defects["column"][0] < before[0, 1] - 15
    click(qtbot, dock, dock.review.undo)
    assert (sorted(points.data.tolist()), dock.review.undo.enabled) == (
        sorted(before.tolist()),
        False,
    )


def test_long_caveats_leave_the_buttons_of_every_tab_in_sight(dock, qtbot, monkeypatch):
    caveat = "This is a doubt, and that is what to do about it. " * 3
    monkeypatch.setattr(type(dock.result), "caveats", (caveat, caveat))
    for tab in ("Figure", "Summary", "Defects", "Plots", "Options"):
        dock.show_tab(tab)
        settle(qtbot, dock)
        assert dock.native.findChild(QScrollArea).verticalScrollBar().maximum() == 0
    assert dock.notices.caveats.value.count("• ") == 2


def test_vacancies_are_a_main_row_and_cell_walls_survive_zooming_out(viewer, open_dock, qtbot):
    rows, columns = np.indices((320, 320))
    film = np.exp(-((rows % 32 - 16) ** 2 + (columns % 32 - 16) ** 2) / 72)
    film[128:160, 128:160] = 0
    viewer.add_image(photographed(film, 0.1))
    dock = open_dock("Analyze pattern")
    assert "Press Analyze" in dock.table.item(0, 0).text()
    click(qtbot, dock, dock.analyze)
    labels = [dock.table.item(row, 0).text() for row in range(dock.table.rowCount())]
    assert labels.index("Vacancy fraction") < labels.index("▸ Pattern")
    pick(qtbot, dock, dock.view, "Voronoi cells")
    for start in 0, 1:  # At half the size, the canvas shows every other pixel.
        assert (
            np.count_nonzero(role(viewer, "voronoi").data[208, 80 + start : 240 : 2] == WALL) >= 5
        )
