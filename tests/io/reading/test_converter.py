"""What Gwyddion's converter reads, which needs the `formats` extra."""

import sys

import numpy as np
import pytest
from instruments import CONVERTED, HEIGHT, PHASE, SPACING, nanonis, simple_field, write

from napari_shapelets.io.reading import is_micrograph, read
from napari_shapelets.utils.errors import InputError

gwyddionpy = pytest.importorskip("gwyddionpy")
pytest.importorskip("gwyddionpy_converter")


@pytest.mark.parametrize("suffix", CONVERTED)
def test_the_height_in_nm_and_the_pixel_size(suffix, tmp_path):
    path = write(tmp_path, suffix)
    micrograph = read(path)
    np.testing.assert_allclose(micrograph.data, HEIGHT, atol=0.05)
    assert micrograph.spacing == pytest.approx(SPACING)
    assert is_micrograph(path)

    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize("suffix", ["spm", "tiff", "ibw", "sur"])
def test_our_own_readers_agree_with_gwyddion(suffix, tmp_path):
    path = write(tmp_path, suffix)
    ours = read(path)
    *_, theirs = gwyddionpy.load(path).channels.values()
    difference = ours.data - 1e9 * theirs.data
    # The two disagree on where a Digital Surf file's heights start.
    np.testing.assert_allclose(difference, difference.mean() if suffix == "sur" else 0, atol=0.01)
    size = np.multiply(ours.spacing, ours.data.shape)
    np.testing.assert_allclose(size, (1e9 * theirs.yreal, 1e9 * theirs.xreal), rtol=1e-6)


def test_the_lines_that_a_stopped_scan_never_reached_are_holes(tmp_path):
    stopped = np.where(np.arange(len(HEIGHT))[:, None] < 15, HEIGHT, np.nan)
    nanonis(tmp_path / "a.sxm", stopped)
    np.testing.assert_allclose(read(tmp_path / "a.sxm").data, stopped, atol=1e-3)


def test_a_constant_height_scan_defaults_to_what_varies(tmp_path):
    nanonis(tmp_path / "a.sxm", np.ones_like(HEIGHT))
    np.testing.assert_array_equal(read(tmp_path / "a.sxm").data, PHASE)


def test_a_field_of_unknown_size_has_no_pixel_size(tmp_path):
    simple_field(tmp_path / "a.gsf", sizes="")
    assert read(tmp_path / "a.gsf").spacing is None


def test_where_the_converter_has_no_wheel_the_way_round_is_given(tmp_path, monkeypatch):
    path = write(tmp_path, "sxm")
    monkeypatch.setitem(sys.modules, "gwyddionpy_converter", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"Open it in Gwyddion, and save it as \.gwy"):
        read(path)
