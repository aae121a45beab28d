"""What RosettaSciIO reads, which needs the `formats` extra."""

import subprocess
import sys

import numpy as np
import pytest
from instruments import ELECTRONS, HEIGHT, IMAGE, SPACING, berkeley, gatan, mrc, velox, write

from napari_shapelets.io.reading import file_spacing, read
from napari_shapelets.utils.errors import InputError

h5py = pytest.importorskip("h5py")
pytest.importorskip("rsciio")


@pytest.fixture(params=ELECTRONS)
def file(request, tmp_path):
    return write(tmp_path, request.param)


def test_pixels_and_pixel_size(file):
    np.testing.assert_array_equal(read(file).data, IMAGE)
    assert read(file).spacing == file_spacing(file) == pytest.approx(SPACING)


def test_truncated_files_are_refused(file, check_truncation):
    check_truncation(file)


@pytest.mark.parametrize("detectors", [("B-D", "iDPC", "HAADF"), ("A-C", "iDPC"), ("A-C", "DF4-A")])
def test_velox_defaults_to_no_difference_image(detectors, tmp_path):
    velox(tmp_path / "a.emd", detectors)
    micrograph = read(tmp_path / "a.emd")
    np.testing.assert_array_equal(micrograph.data, IMAGE)
    assert (micrograph.channel, micrograph.channels) == (detectors[-1], detectors)


def test_berkeleys_unit_without_brackets(tmp_path):
    berkeley(tmp_path / "a.emd", "n_m")
    assert read(tmp_path / "a.emd").spacing == SPACING


def test_other_hdf5_is_not_called_damaged(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["image"] = IMAGE
    with pytest.raises(InputError, match="neither Velox nor Berkeley"):
        read(tmp_path / "a.h5")


def test_an_emi_opens_the_ser_beside_it(tmp_path):
    path = write(tmp_path, "emi")
    np.testing.assert_array_equal(read(path).data, IMAGE)
    assert read(path).spacing == SPACING
    next(tmp_path.glob("*.ser")).unlink()
    with pytest.raises(InputError, match=r"_1\.ser, which is missing"):
        read(path)


@pytest.mark.parametrize("suffix", ["ser", "img"])
def test_advice_to_rename_works(suffix, tmp_path):
    misnamed = write(tmp_path, suffix).rename(tmp_path / "a.raw")
    with pytest.raises(InputError, match=f"Rename it to end in .{suffix}"):
        read(misnamed)
    np.testing.assert_array_equal(read(misnamed.rename(tmp_path / f"a.{suffix}")).data, IMAGE)


def test_a_jeol_image_has_square_pixels(tmp_path):
    assert read(write(tmp_path, "img")).spacing == (50, 50)


def test_a_surface_is_in_nm(tmp_path, check_truncation):
    path = write(tmp_path, "sur")
    np.testing.assert_allclose(read(path).data, HEIGHT, atol=0.01)
    assert read(path).spacing == pytest.approx(SPACING)
    check_truncation(path)


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "eV"},
        {"unit": "nm", "tags": {"Meta Data": {"Format": "Spectrum image"}}},
        {"unit": "nm", "tags": {"Meta Data": {"Signal": "CL"}}, "shape": (4, 6, 40)},
    ],
)
def test_spectra_are_no_micrographs(options, tmp_path):
    gatan(tmp_path / "a.dm4", **options)
    with pytest.raises(InputError, match="holds no image"):
        read(tmp_path / "a.dm4")


def test_a_diffraction_pattern_has_no_pixel_size(tmp_path):
    gatan(tmp_path / "a.dm3", unit="1/nm")
    assert read(tmp_path / "a.dm3").spacing is None


@pytest.mark.parametrize(
    "options",
    [
        {"data": IMAGE, "order": ">"},
        {"data": IMAGE.astype("i1"), "mode": 0},
        {"data": IMAGE.astype("f4"), "mode": 2},
        {"data": np.stack([IMAGE, ~IMAGE])},
    ],
)
def test_mrc_layouts(options, tmp_path):
    mrc(tmp_path / "a.mrc", **options)
    np.testing.assert_array_equal(read(tmp_path / "a.mrc").data, options["data"])
    assert read(tmp_path / "a.mrc").spacing == pytest.approx(SPACING)


@pytest.mark.parametrize("size", [0, -1])
def test_an_uncalibrated_mrc(size, tmp_path):
    mrc(tmp_path / "a.mrc", spacing=(size, size))
    assert read(tmp_path / "a.mrc").spacing is None


@pytest.mark.parametrize(
    ("name", "writer", "shape"), [("a.mrc", mrc, (9, 10**6, 10**6)), ("a.dm4", gatan, (10**6,) * 2)]
)
def test_an_absurd_size_is_refused(name, writer, shape, tmp_path):
    writer(tmp_path / name, shape=shape)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / name)


def test_the_libraries_print_nothing_and_leave_logging_alone(tmp_path):
    for suffix in *ELECTRONS, "sur", "img":
        write(tmp_path, suffix)
    script = """
import logging, pathlib, sys
from napari_shapelets.io.reading import read

root = logging.getLogger()
before = root.level, list(root.handlers), root.manager.disable
for path in pathlib.Path(sys.argv[1]).iterdir():
    read(path)
assert before == (root.level, root.handlers, root.manager.disable)
"""
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def test_a_jeol_image_opens_where_numba_can_keep_nothing(tmp_path):
    """As with a read-only installation and home: only a folder that is named for it will do."""
    script = """
import sys
from numba.core import caching, config

caching.CacheImpl._locator_classes = caching.CacheImpl._locator_classes[:1]
config.CACHE_DIR = ""
import napari_shapelets as ns

print(ns.read(sys.argv[1]).spacing)
"""
    command = [sys.executable, "-c", script, write(tmp_path, "img")]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("(50.0, 50.0)\n", "")
