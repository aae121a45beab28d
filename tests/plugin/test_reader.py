"""The reader, as napari calls it through the manifest."""

import numpy as np
import pytest
import tifffile
from instruments import WRITERS, is_readable, write
from napari.settings import get_settings
from napari.utils.notifications import notification_manager
from PIL import Image
from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent

from napari_shapelets.io.reading.formats import FORMATS
from napari_shapelets.plugin.reader import read_layers
from napari_shapelets.utils.errors import InputError

PLUGIN = "napari-shapelets"
PICTURE = np.random.default_rng(0).integers(0, 256, (24, 40), np.uint8)


def calibrated(path, data=PICTURE, size=2):
    resolution = (1 / size, 1 / (2 * size))
    tifffile.imwrite(path, data, imagej=True, resolution=resolution, metadata={"unit": "nm"})
    return path


def test_every_format_is_claimed_but_those_that_napari_opens_as_well(plugins):
    (reader,) = plugins.get_manifest(PLUGIN).contributions.readers
    known = {f"*{each}" for kind in FORMATS for each in kind.suffixes + kind.shared_suffixes}
    assert set(reader.filename_patterns) == known - {"*.png", "*.jpg", "*.jpeg", "*.bmp", "*.npy"}


def test_each_instruments_file_opens_when_dropped(make_napari_viewer, plugins, tmp_path):
    viewer = make_napari_viewer()
    # napari claims these two as well, and would wait for the user's choice.
    get_settings().plugins.extension2reader = {"*.tiff": PLUGIN, "*.img": PLUGIN}
    paths = [write(tmp_path, suffix) for suffix in WRITERS if is_readable(suffix)]
    for path in paths:
        dragged = QMimeData()
        dragged.setUrls([QUrl.fromLocalFile(str(path))])
        hands = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        drop = QDropEvent(QPointF(), Qt.DropAction.CopyAction, dragged, *hands)
        viewer.window._qt_viewer.dropEvent(drop)
        layer = viewer.layers.pop()
        assert (layer.source.reader_plugin, layer.data.shape) == (PLUGIN, (24, 40))
        assert (layer.scale[1], str(layer.units[1])) == (pytest.approx(50), "nanometer")


@pytest.mark.parametrize("name", ["a.png", "a.JPG"])
def test_an_ordinary_picture_opens_without_a_question(name, model, tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / name)
    (layer,) = model.open(tmp_path / name, plugin=None)
    assert layer.source.reader_plugin == "napari"


@pytest.mark.parametrize(
    ("data", "scale"),
    [(PICTURE, (4, 2)), (np.dstack([PICTURE] * 3), (4, 2)), (np.stack([PICTURE] * 5), (1, 4, 2))],
)
def test_scale_and_units(data, scale, model, tmp_path):
    (layer,) = model.open(calibrated(tmp_path / "film é.TIF", data), plugin=PLUGIN)
    np.testing.assert_array_equal(layer.data, data)
    assert (layer.name, tuple(layer.scale)) == ("film é", scale)
    assert list(map(str, layer.units[-2:])) == ["nanometer"] * 2


@pytest.mark.parametrize(("name", "plugin"), [("a.txt", None), ("a.csv", PLUGIN)])
def test_an_uncalibrated_file_stays_in_pixels_and_says_so(name, plugin, model, tmp_path):
    np.savetxt(tmp_path / name, PICTURE, delimiter=",")
    notification_manager.records.clear()
    (layer,) = model.open(tmp_path / name, plugin=plugin)
    assert "a has no pixel size" in notification_manager.records[-1].message
    assert (tuple(layer.scale), str(layer.units[0])) == ((1, 1), "pixel")


def test_the_metadata_lead_to_the_other_channels(model, tmp_path):
    path = tmp_path / "a.ome.tif"
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(PICTURE, metadata={"Name": "Phase"})
        tiff.write(~PICTURE, metadata={"Name": "Height"})
    (layer,) = model.open(path, plugin=PLUGIN)
    source = layer.metadata["micrograph"]
    assert source == {"path": str(path), "channel": "Height", "channels": ("Phase", "Height")}
    ((data, options, _),) = read_layers(source["path"], channel="Phase")
    np.testing.assert_array_equal(data, PICTURE)
    assert options["name"] == "a.ome Phase"


def test_several_files_make_a_stack(model, tmp_path):
    paths = [calibrated(tmp_path / "a.tif"), calibrated(tmp_path / "b.tif", ~PICTURE)]
    (layer,) = model.open(paths, stack=True, plugin=PLUGIN)
    np.testing.assert_array_equal(layer.data, [PICTURE, ~PICTURE])
    assert tuple(layer.scale) == (1, 4, 2)


@pytest.mark.parametrize("other", [{"size": 3}, {"data": PICTURE.T}])
def test_unlike_files_make_no_stack(other, model, tmp_path):
    paths = [calibrated(tmp_path / "a.tif"), calibrated(tmp_path / "b.tif", **other)]
    with pytest.raises(InputError, match=r"b\.tif differs"):
        model.open(paths, stack=True, plugin=PLUGIN)


def test_a_broken_file_says_why(model, tmp_path):
    path = calibrated(tmp_path / "a.tif")
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="truncated"):
        model.open(path, plugin=PLUGIN)
