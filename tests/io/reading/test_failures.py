"""Files that cannot be read, and files that are not meant to be."""

import struct
import sys
import zlib
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from napari_shapelets.io.reading import file_spacing, is_micrograph, read
from napari_shapelets.utils.errors import InputError


def test_paths_without_a_file(tmp_path):
    with pytest.raises(InputError, match="does not exist") as raised:
        read(tmp_path / "a.tif")
    assert isinstance(raised.value, FileNotFoundError)
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)
    for path in (None, "", "a\0.tif", "a" * 5000, "~nobody at all.tif", tmp_path):
        assert file_spacing(path) is None


def test_a_name_may_start_with_a_tilde(picture, tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "~old copy.tif", picture)
    monkeypatch.chdir(tmp_path)
    np.testing.assert_array_equal(read("~old copy.tif").data, picture)


@pytest.mark.parametrize(
    ("kind", "name"),
    [("PNG", "a.tif"), ("TIFF", "a.png"), ("JPEG", "a.txt"), ("BMP", "a.mrc"), ("TIFF", "a")],
)
def test_the_contents_outrank_the_suffix(kind, name, picture, tmp_path):
    Image.fromarray(picture).save(tmp_path / name, kind, quality=100)
    np.testing.assert_allclose(read(tmp_path / name).data, picture, atol=2)


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg", "npy", "spm", "gwy", "dm3", "emd", "docx"])
def test_foreign_contents(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    path.write_text("<html>Sign in to download this file</html>")
    with pytest.raises(InputError, match="suffix"):
        read(path)
    assert file_spacing(path) is None
    assert is_micrograph(path) == (suffix != "docx")


@pytest.mark.parametrize("side", [20_000, 2_000_000_000])
@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_tiff_that_overstates_its_size(side, compression, picture, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", picture, compression=compression, metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[name].overwrite(side)
    with pytest.raises(InputError, match="header"):
        read(tmp_path / "a.tif")


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp"])
def test_a_picture_that_overstates_its_size(suffix, picture, tmp_path):
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(picture).save(path)
    raw = bytearray(path.read_bytes())
    if suffix == "png":
        struct.pack_into(">II", raw, 16, 60_000, 60_000)
        struct.pack_into(">I", raw, 29, zlib.crc32(raw[12:29]))
    elif suffix == "jpg":
        struct.pack_into(">HH", raw, raw.index(b"\xff\xc0") + 5, 60_000, 60_000)
    else:
        struct.pack_into("<ii", raw, 18, 60_000, 60_000)
    path.write_bytes(raw)
    with pytest.raises(InputError, match="header calls for"):
        read(path)


def test_an_npy_that_overstates_its_size(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="header calls for"):
        read(tmp_path / "a.npy")


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500))


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(
    ("name", "options"), [("a.png", {}), ("a.tif", {"compression": "tiff_lzw"})]
)
def test_the_size_limit_is_stated(name, options, picture, tmp_path):
    Image.fromarray(picture).save(tmp_path / name, **options)
    with pytest.raises(InputError, match=r"too large.*24 × 40.*70% of the free memory"):
        read(tmp_path / name)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(("name", "save"), [("a.tif", tifffile.imwrite), ("a.npy", np.save)])
@pytest.mark.parametrize("dtype", ["<u2", ">f4"])
def test_uncompressed_files_have_no_limit(name, save, dtype, picture, tmp_path):
    save(tmp_path / name, picture.astype(dtype))
    data = read(tmp_path / name).data
    assert isinstance(data, np.memmap)
    np.testing.assert_array_equal(data, picture)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{"a": 1}]), "pickled"),
        (np.ones((20, 20), complex), "complex"),
        (np.full((20, 20), "a"), "real numbers"),
        (np.ones(20), "2-D"),
        (np.ones((0, 20)), "2-D"),
    ],
)
def test_arrays_that_are_no_image(array, cause, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("name", "start", "library"),
    [
        ("a.dm3", b"\0\0\0\3", "rsciio.digitalmicrograph"),
        ("a.mrc", b"\x10\0\0\0", "rsciio.mrc"),
        ("a.emd", b"\x89HDF", "rsciio.emd"),
        ("a.ibw", b"\5\0", "igor2.binarywave"),
        ("a.sxm", b":NANONIS_VERSION:", "gwyddionpy"),
    ],
)
def test_without_the_extra_the_command_is_given(name, start, library, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / name).write_bytes(start + bytes(2000))
    with pytest.raises(InputError, match=r'-m pip install "napari-shapelets\[formats\]"'):
        read(tmp_path / name)
    assert is_micrograph(tmp_path / name)


STRAYS = {
    "a.txt": "[SemImageFile]\r\nPixelSize=1.98\r\nDataSize=1280x960\r\n".encode("utf-16"),
    "notes.txt": b"Annealing times:\n1 2 4 8 16 32\n",
    "empty.txt": b"",
    "README": b"Samples of March",
    "README.md": b"# Samples",
    "Thumbs.db": b"\xd0\xcf\x11\xe0",
    "._a.tif": b"\0\5\x16\7",
    ".DS_Store": b"\0\0\0\1Bud1",
    "summary.csv": b"file,pattern,wavelength_px\n" + b"a.tif,stripe,9.7\n" * 30,
    "spectrum.csv": b"0.1,25\n" * 300,
    "long field.csv": b'"' + b"a" * 200_000,
    "binary.dat": np.random.default_rng(0).bytes(5000),
    "archive.001": b"PK\3\4",
    "disk.img": bytes(5000),
    "holder.stp": b"ISO-10303-21;",
    "molecules.xyz": b"300\n\n" + b"C 0.1 0.2 0.3\n" * 300,
    "particles.csv": b"x,y,area\n" + b"".join(b"%d,%d,9\n" % (n, n * n) for n in range(300)),
}


@pytest.mark.parametrize("name", STRAYS)
def test_strays_are_no_micrographs(name, tmp_path):
    (tmp_path / name).write_bytes(STRAYS[name])
    assert not is_micrograph(tmp_path / name)


def test_a_folder_is_no_micrograph(tmp_path):
    (tmp_path / "a.tif").mkdir()
    assert not is_micrograph(tmp_path / "a.tif")
