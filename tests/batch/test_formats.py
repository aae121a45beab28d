"""A folder of every instrument's files."""

import pytest
from instruments import WRITERS, is_readable, write

from napari_shapelets.batch.sources import find_sources


def test_each_file_gets_one_row_with_its_pixel_size(analyze, tmp_path):
    folder = tmp_path / "raw"
    folder.mkdir()
    names = [write(folder, suffix).name for suffix in WRITERS if is_readable(suffix)]
    assert find_sources([folder], tmp_path / "out")[1] == {}
    summary = analyze("raw")
    assert sorted(summary.index) == sorted(names)
    assert "no pixel size" not in " ".join(summary["warning"].map(str))


@pytest.mark.parametrize("pixel_size", [[], ["--pixel-size", "2"]])
def test_a_file_with_no_pixel_size_says_so(pixel_size, analyze, save):
    save("a.tif", pixel_nm=None)
    warning = str(analyze("a.tif", *pixel_size).loc["a.tif", "warning"])
    assert ("no pixel size" in warning) != bool(pixel_size)


@pytest.mark.parametrize(("given", "differs"), [("2.51", False), ("5", True)])
def test_a_pixel_size_that_replaces_the_files_own_says_so(given, differs, analyze, save):
    save("a.tif", pixel_nm=2.5)
    warning = str(analyze("a.tif", "--pixel-size", given).loc["a.tif", "warning"])
    assert ("replaces this file's own 2.5 nm" in warning) == differs
