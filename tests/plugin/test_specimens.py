"""Several images in one viewer."""

import numpy as np
import pytest
from driving import click, drag, enter, pick, role, settle
from films import dislocated, with_info_bar
from PIL import Image

import napari_shapelets as ns
from napari_shapelets import plugin
from napari_shapelets.batch.settings import Settings
from napari_shapelets.plugin.canvas import camera_of, canvas_size


def visible(viewer):
    return {layer for layer in viewer.layers if layer.visible}


def names(layers):
    return {layer.name.split(" · ")[0] for layer in layers}


def test_one_specimen_is_on_the_canvas_and_in_every_dock(viewer, image, open_dock, qtbot):
    other, dock = open_dock("Shapelet responses"), open_dock("Analyze pattern")
    click(qtbot, dock, dock.analyze)
    first, headline = names(visible(viewer)), dock.headline.value
    second = viewer.add_image(dislocated("hexagonal"), name="dots", scale=(0.1, 0.1))
    settle(qtbot, dock)
    assert (visible(viewer), dock.headline.visible) == ({second}, False)
    assert names(viewer.layers) == {"film", "Reference", "Heatmap", "Defects", "dots"}
    assert 24 * camera_of(viewer).zoom > 0.8 * min(canvas_size(viewer))
    pick(qtbot, dock, dock.image, "film")
    assert (other.image.value, names(visible(viewer)), dock.headline.value) == (
        image,
        first,
        headline,
    )
    viewer.layers.selection.active = second
    settle(qtbot, dock)
    assert (other.image.value, dock.image.value, visible(viewer)) == (second, second, {second})

    pick(qtbot, dock, dock.image, "film")
    reference = role(viewer, "reference")
    viewer.layers.remove_selected()
    settle(qtbot, dock)
    assert (set(viewer.layers), visible(viewer)) == ({second, reference}, {second})


def test_work_that_ends_late_does_not_lie_over_another_film(viewer, image, open_dock, qtbot):
    dock = open_dock("Analyze pattern")
    dock.analyze.native.click()
    second = viewer.add_image(dislocated("hexagonal"))
    settle(qtbot, dock)
    assert (dock.image.value, visible(viewer)) == (second, {second})
    pick(qtbot, dock, dock.image, "film")
    assert {image, role(viewer, "heatmap"), role(viewer, "defects")} <= visible(viewer)


def test_a_scale_bar_is_measured_on_its_own_image_and_typed_afresh(viewer, image, open_dock, qtbot):
    small = viewer.add_image(with_info_bar(dislocated()), scale=(0.3, 0.3))
    dock = open_dock("Wavelength")
    panel, image.visible = dock.calibration, True
    click(qtbot, dock, panel.from_bar)
    assert not image.visible
    drag(viewer, small, [(220, 100), (220, 200), (220, 248)])
    enter(qtbot, dock, panel.bar_length, "1000")
    assert ("is not on" in dock.message.value, list(small.scale)) == (True, [0.3, 0.3])
    drag(viewer, small, [(220, 20), (220, 100), (220, 220)])
    qtbot.keyClicks(panel.bar_length.native, "100")
    click(qtbot, dock, panel.apply)
    np.testing.assert_allclose(small.scale, 0.5, rtol=0.01)


def test_an_image_of_a_batch_opens_with_the_batchs_numbers(viewer, open_dock, qtbot, tmp_path):
    path, film = tmp_path / "film.png", dislocated(seed=3)
    Image.fromarray(film).save(path)
    settings = Settings(wavelength=20.4, wavelength_unit="nm", pixel_size=2, misorientation=12)
    expected = ns.analyze(film, wavelength=20.4, spacing=2, misorientation=12)
    dock = open_dock("Analyze pattern")
    for _ in range(2):
        dock.open_with_results(path, settings)
        settle(qtbot, dock)
        (image,) = dock.image.choices
        result = plugin.analysis_of(viewer, image)
        assert result.summary == pytest.approx(expected.summary, nan_ok=True)
        assert (result.settings["misorientation"], dock.export.enabled) == (12, True)


def test_an_image_in_micrometres_beside_one_in_nanometres(viewer, open_dock, qtbot):
    """The canvas is then in nanometres."""
    in_nm = viewer.add_image(dislocated(), scale=(4, 4), units="nm")
    dock = open_dock("Wavelength")
    in_um = viewer.add_image(dislocated(), scale=(0.004, 0.004), units="um")
    settle(qtbot, dock)
    np.testing.assert_allclose(camera_of(viewer).center[-2:], (400, 480), atol=4)
    click(qtbot, dock, dock.calibration.from_bar)
    drag(viewer, in_nm, [(180, 20), (180, 100), (180, 220)])  # The two lie in the same place.
    enter(qtbot, dock, dock.calibration.bar_length, "1000")
    np.testing.assert_allclose(in_um.scale, 5, rtol=0.01)
