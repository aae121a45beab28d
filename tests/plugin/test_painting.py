"""The Response distance dock, with the mouse."""

from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from driving import PLUGIN, click, drag, role, settle
from films import DEFECTS, SHAPE, WAVELENGTH, brightest_spots, dislocated, painted
from qtpy.QtCore import QThreadPool
from scipy import ndimage

import napari_shapelets as ns
from napari_shapelets.plugin import add_reference, set_wavelength
from napari_shapelets.plugin.canvas import camera_of
from napari_shapelets.plugin.docks import dialogs
from napari_shapelets.shapelets import live

STROKE = [(50, 40), (50, 55), (50, 70)]


def fresh(image, labels, smoothing=0, wavelength=None, pooled=True):
    wavelength = wavelength or ns.estimate_wavelength(image).wavelength
    return ns.response_distance(
        ns.shapelet_responses(image, wavelength), labels, smoothing=smoothing, pooled=pooled
    )


@pytest.fixture
def dock(viewer, image, open_dock, qtbot):
    """With one stroke painted, and its heatmap."""
    dock = open_dock("Response distance")
    assert not dock.compute.enabled
    click(qtbot, dock, dock.paint)
    drag(viewer, image, STROKE)
    click(qtbot, dock, dock.compute)
    return dock


def test_a_stroke_and_a_click_find_the_planted_defects(viewer, dock):
    heatmap, reference = role(viewer, "heatmap"), role(viewer, "reference")
    assert reference.data[50, 40:71].all()
    np.testing.assert_allclose(brightest_spots(heatmap.data, 2), DEFECTS, atol=WAVELENGTH)
    low, high = heatmap.contrast_limits
    assert heatmap.data[DEFECTS[0]] > (low + high) / 2 > 2 * np.median(heatmap.data)
    assert list(viewer.layers)[1:] == [heatmap, reference]


def test_the_heatmap_follows_every_kind_of_edit(viewer, image, dock, qtbot):
    heatmap, reference = role(viewer, "heatmap"), role(viewer, "reference")
    limits = list(heatmap.contrast_limits)

    def check(mode):
        before = heatmap.data
        settle(qtbot, dock)
        np.testing.assert_allclose(heatmap.data, fresh(image.data, reference.data), atol=5e-4)
        assert (viewer.layers.selection.active, reference.mode) == (reference, mode)
        assert (role(viewer, "heatmap"), heatmap.contrast_limits) == (heatmap, limits)
        return before

    drag(viewer, image, [(140, 110), (140, 120), (140, 130)], release=False)
    check("paint")  # While the button is still down.
    assert heatmap.data[DEFECTS[1]] < 0.05
    drag(viewer, image, [(140, 130)])
    for step in (reference.undo, reference.redo):
        step()
        check("paint")
    for mode, points in [("erase", [(140, 100), (140, 125)]), ("fill", [(180, 220)])]:
        count, reference.mode = np.count_nonzero(reference.data), mode
        drag(viewer, image, points)
        assert np.count_nonzero(reference.data) != count
        check(mode)
    reference.data = painted()
    check("fill")


def test_the_papers_map_is_one_choice_away_and_has_no_rim(viewer, image, dock, qtbot):
    heatmap, rim = role(viewer, "heatmap"), round(1.5 * WAVELENGTH)
    pooled_limits, dock.method.value = list(heatmap.contrast_limits), False
    settle(qtbot, dock)
    expected = fresh(image.data, role(viewer, "reference").data, 0.4, pooled=False)
    inside = np.s_[rim + 1 : -rim - 1, rim + 1 : -rim - 1]
    np.testing.assert_allclose(heatmap.data[inside], expected[inside], atol=1e-5)
    assert np.isnan(heatmap.data[:rim]).all()
    assert heatmap.contrast_limits[1] < pooled_limits[1] / 2


def test_painting_shows_a_hidden_heatmap(viewer, image, dock, qtbot):
    role(viewer, "heatmap").visible = False
    drag(viewer, image, [(100, 40), (100, 55)])
    settle(qtbot, dock)
    assert (role(viewer, "heatmap").visible, role(viewer, "reference").mode) == (True, "paint")


def test_smoothing_and_scaling_do_not_search_again(viewer, image, dock, qtbot, monkeypatch):
    for name in ("find_nearest", "update_nearest"):
        monkeypatch.setattr(live, name, None)
    heatmap = role(viewer, "heatmap")
    dock.smoothing.value = 1
    settle(qtbot, dock)
    np.testing.assert_allclose(
        heatmap.data, fresh(image.data, role(viewer, "reference").data, 1), atol=1e-5
    )

    def colour_position():
        low, high = heatmap.contrast_limits
        return (heatmap.data[100, 100] - low) / (high - low)

    before, dock.rescale.value = colour_position(), True
    settle(qtbot, dock)
    assert (heatmap.data.max(), colour_position()) == (1, pytest.approx(before, abs=1e-4))


def test_live_stops_when_switched_off_or_closed_and_an_empty_reference_loses_nothing(
    viewer, image, dock, qtbot
):
    heatmap, reference = role(viewer, "heatmap"), role(viewer, "reference")
    first = heatmap.data
    reference.undo()
    settle(qtbot, dock)
    assert ("empty" in dock.message.value, heatmap.data is first) == (True, True)
    reference.redo()
    settle(qtbot, dock)
    assert (dock.message.value, "out of date" in heatmap.name) == ("", False)
    dock.live.value = False
    reference.paint((40, 100), 1)
    settle(qtbot, dock)
    assert (heatmap.data is first, "out of date" in heatmap.name) == (True, True)
    dock.live.value = True
    settle(qtbot, dock)
    assert (second := heatmap.data) is not first
    viewer.window.remove_dock_widget(dock.native)
    reference.paint((140, 120), 1)
    settle(qtbot, dock)
    assert heatmap.data is second


def test_a_new_wavelength_and_new_data_reach_the_heatmap(viewer, image, dock, qtbot):
    set_wavelength(viewer, image, 12)
    image.data = dislocated("square")
    settle(qtbot, dock)
    expected = fresh(image.data, role(viewer, "reference").data, wavelength=12)
    np.testing.assert_allclose(role(viewer, "heatmap").data, expected, atol=1e-5)


def test_a_second_label_gives_classes_in_the_painted_colours(viewer, image, dock, qtbot):
    reference, dock.classes.value = role(viewer, "reference"), True
    reference.selected_label = 2
    drag(viewer, image, [DEFECTS[1]])
    settle(qtbot, dock)
    classes = role(viewer, "classes")
    assert (classes.data[DEFECTS[0]], classes.data[100, 50]) == (2, 1)
    np.testing.assert_array_equal(classes.get_color(2), reference.get_color(2))
    assert (viewer.layers.selection.active, reference.mode) == (reference, "paint")


def test_the_users_own_labels_work_and_bad_ones_are_explained(viewer, image, open_dock, qtbot):
    dock = open_dock("Response distance")
    for labels, message in [
        (np.ones((50, 50), int), "has shape (50, 50)"),
        (painted(where=np.s_[40:44, 40:44]), "less than one period"),
        (painted(), "Bright places"),
    ]:
        layer = viewer.add_labels(labels)
        dock.reference.value = layer
        click(qtbot, dock, dock.compute)
        assert message in dock.message.value


def test_a_saved_reference_serves_another_magnification(viewer, dock, qtbot, tmp_path, monkeypatch):
    for dialog in ("file_to_save", "file_to_open"):
        monkeypatch.setattr(dialogs, dialog, lambda *_: tmp_path / "standard.npz")
    click(qtbot, dock, dock.save)
    other = viewer.add_image(dislocated(seed=1, wavelength=8))
    assert (dock.image.value, dock.reference.choices) == (other, ())
    click(qtbot, dock, dock.load)
    click(qtbot, dock, dock.compute)
    heatmap = viewer.layers[-1]
    assert heatmap.metadata[PLUGIN]["reference"] == "saved"
    np.testing.assert_allclose(brightest_spots(heatmap.data, 2), DEFECTS, atol=WAVELENGTH)


def test_paint_on_any_frames_serves_a_whole_stack(viewer, open_dock, qtbot):
    stack = np.stack([dislocated(seed=seed) for seed in range(4)])
    image, dock = viewer.add_image(stack), open_dock("Response distance")
    click(qtbot, dock, dock.paint)
    drag(viewer, image, STROKE)
    click(qtbot, dock, dock.compute)
    viewer.dims.set_current_step(0, 3)
    drag(viewer, image, [(150, 190), (150, 200)])
    settle(qtbot, dock)
    reference = role(viewer, "reference").data
    assert reference.any(axis=(1, 2)).sum() == 2
    np.testing.assert_allclose(role(viewer, "heatmap").data, fresh(stack, reference), atol=5e-4)


def test_a_very_large_image_is_computed_where_it_is_viewed(viewer, open_dock, qtbot):
    tile, read = dislocated(shape=(500, 500)), set()

    def load(block_id=None):
        read.add(block_id)
        return tile

    finest = da.map_blocks(load, chunks=((500,) * 40,) * 2, meta=np.empty((0, 0), np.uint8))
    overviews = [np.zeros((20_000 // step,) * 2, np.uint8) for step in (4, 16, 64)]
    image = viewer.add_image([finest, *overviews], contrast_limits=(0, 255), cache=False)
    dock = open_dock("Response distance")
    camera_of(viewer).update({"center": (0, 5300, 7300), "zoom": 1.5})
    click(qtbot, dock, dock.paint)
    drag(viewer, image, [(5300, 7300), (5300, 7340)])
    qtbot.waitUntil(lambda: image.data_level == 0)
    read.clear()
    click(qtbot, dock, dock.compute)
    heatmap = role(viewer, "heatmap")
    part = np.asarray(heatmap.data[0][5000:5200, 7000:7240])
    np.testing.assert_allclose(brightest_spots(part, 2, rim=40), DEFECTS, atol=WAVELENGTH)
    assert part.shape == SHAPE

    camera_of(viewer).zoom = 0.3
    qtbot.waitUntil(lambda: heatmap.data_level == 1)
    overview = heatmap.data[1]
    qtbot.waitUntil(
        lambda: not np.isnan(np.asarray(overview[2200:3100, 3200:4100])).any(), timeout=120_000
    )
    np.testing.assert_allclose(overview[2500:2600, 3500:3620], part[::2, ::2], atol=1e-6)
    assert np.isnan(np.asarray(overview[:100, :100])).all()
    assert len(read) < 0.1 * finest.npartitions
    heatmap.visible = False
    qtbot.waitUntil(lambda: QThreadPool.globalInstance().activeThreadCount() == 0, timeout=60_000)
    qtbot.wait(300)


def test_the_automatic_reference_is_an_outline_until_it_is_painted(viewer, image, open_dock, qtbot):
    dock = open_dock("Response distance")
    click(qtbot, dock, dock.automatic)
    reference, lines = role(viewer, "reference"), role(viewer, "outline").data
    assert (reference.visible, role(viewer, "heatmap").visible) == (False, True)
    ends = np.round([*lines[:, 0], *lines.sum(axis=1)]).astype(int)
    paint = reference.data > 0
    edge = ndimage.binary_dilation(paint, iterations=2) & ~ndimage.binary_erosion(
        paint, iterations=2
    )
    assert edge[*ends.T].all()
    assert [entry.label for entry in dock.key.entries] == ["reference"]
    assert dock.key.bar.limits == tuple(role(viewer, "heatmap").contrast_limits)
    click(qtbot, dock, dock.paint)
    assert (reference.visible, reference.mode, len(viewer.layers)) == (True, "paint", 3)


def test_a_format_1_reference_says_that_it_gives_the_papers_map(viewer, dock, qtbot, monkeypatch):
    released = Path(__file__).parents[1] / "io" / "released" / "reference-1.npz"
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: released)
    click(qtbot, dock, dock.load)
    assert (dock.unpooled.visible, dock.method.enabled, dock.method.value) == (True, False, False)
    assert dock.key.bar.title.startswith("Per-pixel")
    assert not role(viewer, "reference").visible


def test_the_brush_leaves_no_black_square_on_the_film(viewer, qtbot):
    image = viewer.add_image(np.maximum(dislocated(), 128), contrast_limits=(0, 128))
    reference, (row, column) = add_reference(viewer, image), np.array(SHAPE) // 2
    drag(viewer, image, [(row, column - 10), (row, column)])
    viewer.add_points()  # napari draws the square once the layers change under the brush.
    viewer.layers.remove(reference)
    qtbot.wait(100)
    picture = viewer.screenshot(flash=False)[..., 0]
    top, left = np.array(picture.shape) // 3
    assert picture[top:-top, left:-left].min() > 200
