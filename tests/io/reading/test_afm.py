"""Nanoscope, Gwyddion, Asylum, JPK and Park scans."""

import struct

import numpy as np
import pytest
from instruments import COLUMNS, HEIGHT, PHASE, PROBES, ROWS, SPACING, jpk, nanoscope, park, write

from napari_shapelets.io.reading import file_spacing, read
from napari_shapelets.preprocessing.levelling import level_scan_lines
from napari_shapelets.utils.errors import InputError


@pytest.fixture(params=PROBES)
def scan(request, tmp_path):
    return write(tmp_path, request.param)


def test_the_default_is_the_height_in_nm_and_upright(scan, capfd):
    micrograph = read(scan)
    np.testing.assert_allclose(micrograph.data, HEIGHT, atol=1e-3)
    assert micrograph.spacing == file_spacing(scan) == pytest.approx(SPACING)
    assert micrograph.channels.index(micrograph.channel) == 1
    assert "of 2 channels" in repr(micrograph)
    assert capfd.readouterr() == ("", "")


def test_a_channel_is_chosen_by_index_name_or_start_of_name(scan):
    for wanted in (0, -2, read(scan).channels[0], "PHA"):
        np.testing.assert_allclose(read(scan, channel=wanted).data, PHASE)


@pytest.mark.parametrize("wanted", ["current", 2, 0.5])
def test_a_missing_channel_lists_the_others(scan, wanted):
    with pytest.raises(InputError, match=r"(?i)no channel .*0: 'phase"):
        read(scan, channel=wanted)


def test_levelling_is_an_option(scan):
    np.testing.assert_allclose(read(scan, level=True).data, level_scan_lines(HEIGHT), atol=0.01)


def test_truncated_scans_are_refused(scan, check_truncation):
    check_truncation(scan)


SQUARE = {"Scan size": "2 2 ~m"}
PLAN = ["Scan Size: 2000 nm", f"Samps/line: {COLUMNS}"]
NANOSCOPES = {
    "32 bits": ({"version": "0x09400202", "dtype": "<i4"}, SPACING),
    "rectangle": ({"image": SQUARE | {"Aspect ratio": "2:1"}}, (1000 / ROWS, 50)),
    "stopped early": (
        {"scan": [*PLAN, "Lines: 80"], "image": SQUARE | {"Aspect ratio": "0.516184"}},
        SPACING,
    ),
    "rectangle, stopped early": (
        {"scan": [*PLAN, "Lines: 40", "Slow Axis Size: 1 ~m"], "image": SQUARE},
        SPACING,
    ),
    "cropped from a larger scan": (
        {"scan": ["Scan Size: 9000 nm", "Samps/line: 180", "Lines: 360"]},
        SPACING,
    ),
    "fewer lines than stated": ({"image": SQUARE | {"Number of lines": 80}}, SPACING),
    "a shape that only the scan list has right": (
        {
            "scan": [*PLAN, f"Lines: {ROWS}"],
            "image": {"Samps/line": 80, "Number of lines": 160, "Scan size": "4 4 ~m"},
        },
        SPACING,
    ),
    "version 4.2": ({"image": {"@2:Z scale": None, "Z scale": "65.536 ~m (1234)"}}, SPACING),
    "version 3": (
        {
            "scan": ["Z max: 256", "Z sensitivity: 256"],
            "image": {"@2:Z scale": None, "Z scale height": 32768},
        },
        SPACING,
    ),
}


@pytest.mark.parametrize("case", NANOSCOPES)
def test_nanoscope_versions(case, tmp_path):
    options, spacing = NANOSCOPES[case]
    nanoscope(tmp_path / "a.001", **options)
    np.testing.assert_allclose(read(tmp_path / "a.001").data, HEIGHT)
    assert read(tmp_path / "a.001").spacing == pytest.approx(spacing)


def test_a_force_curve_is_no_image_and_not_damaged(tmp_path):
    path = write(tmp_path, "spm")
    curves = path.read_bytes().replace(b"Ciao image", b"Ciao force image")
    path.write_bytes(curves.replace(b"*File list", b"*Force file list", 1))
    with pytest.raises(InputError, match="holds no image"):
        read(path)


@pytest.mark.parametrize("name", ["a.jpk", "a.tif"])
def test_a_reflected_jpk_grid(name, tmp_path):
    jpk(tmp_path / name, reflected=True)
    np.testing.assert_allclose(read(tmp_path / name).data, HEIGHT, atol=1e-3)


@pytest.mark.parametrize("sample_type", range(3))
def test_a_park_tiff_gives_the_scan_and_not_the_thumbnail(sample_type, tmp_path, check_truncation):
    park(tmp_path / "a.tiff", sample_type)
    micrograph = read(tmp_path / "a.tiff")
    np.testing.assert_allclose(micrograph.data, HEIGHT, atol=1e-3)
    assert (micrograph.spacing, micrograph.channel) == (SPACING, "Z Height")
    check_truncation(tmp_path / "a.tiff")


def test_an_absurd_size_is_refused(scan):
    claims = {
        ".spm": (b"lines: 24\r\n\\Aspect ratio: 1:1", b"lines: 2000000000\r\n\\Aspect: 1"),
        ".gwy": (b"yres\0i\x18\0\0\0", b"yres\0i\0\0\0\x70"),
        ".ibw": (struct.pack("<ih", 2 * HEIGHT.size, 2), struct.pack("<ih", 2**31 - 1, 2)),
        ".jpk": (struct.pack("<HHII", 256, 4, 1, 40), struct.pack("<HHII", 256, 4, 1, 2**31)),
    }
    scan.write_bytes(scan.read_bytes().replace(*claims[scan.suffix]))
    with pytest.raises(InputError, match="header is damaged"):
        read(scan)
