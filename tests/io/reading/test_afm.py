"""Nanoscope, Gwyddion, Asylum and JPK scans of a phase and a height, in that order."""

import struct

import numpy as np
import pytest
import tifffile

from napari_shapelets.io.reading import file_spacing, read
from napari_shapelets.preprocessing.levelling import level_scan_lines
from napari_shapelets.utils.errors import InputError

ROWS, COLUMNS = 24, 40
PHASE, HEIGHT = np.random.default_rng(0).integers(-999, 999, (2, ROWS, COLUMNS))
SPACING = (25, 50)


def nanoscope(path, version="0x05120130", dtype="<i2", size="2 0.6 ~m", aspect="1:1"):
    length = HEIGHT.size * np.dtype(dtype).itemsize
    lines = ["*File list", f"Version: {version}", "*Scanner list", "@Sens. Zscan: V 8.0 nm/V"]
    for index, name in enumerate(["Phase", "Height"]):
        lines += [
            "*Ciao image list",
            f"Data offset: {1024 + index * length}",
            f"Data length: {length}",
            "Bytes/pixel: 2",
            f"Samps/line: {COLUMNS}",
            f"Number of lines: {ROWS}",
            f"Aspect ratio: {aspect}",
            f"Scan size: {size}",
            f'@2:Image Data: S [{name}] "{name}"',
            "@2:Z scale: V [Sens. Zscan] (0.125 V/LSB) 8192 V",
        ]
    header = "".join(f"\\{line}\r\n" for line in [*lines, "*File list end"]).encode()
    path.write_bytes(
        header.ljust(1024) + np.stack([PHASE, HEIGHT])[:, ::-1].astype(dtype).tobytes()
    )


def gwyddion(path):
    def node(kind, components):
        body = b"".join(name.encode() + b"\0" + value for name, value in components.items())
        return b"o" + kind + b"\0" + struct.pack("<I", len(body)) + body

    def field(values, unit):
        components = {
            "xres": struct.pack("<ci", b"i", COLUMNS),
            "yres": struct.pack("<ci", b"i", ROWS),
            "xreal": struct.pack("<cd", b"d", 2e-6),
            "yreal": struct.pack("<cd", b"d", 6e-7),
            "si_unit_xy": node(b"GwySIUnit", {"unitstr": b"sm\0"}),
            "si_unit_z": node(b"GwySIUnit", {"unitstr": b"s" + unit + b"\0"}),
            "data": struct.pack("<cI", b"D", values.size) + values.astype("<f8").tobytes(),
        }
        return node(b"GwyDataField", components)

    contents = {
        "/0/data": field(PHASE, b"deg"),
        "/0/data/title": b"sPhase\0",
        "/0/data/visible": b"b\1",
        "/0/data/log": node(b"GwyStringList", {"strings": b"S\2\0\0\0one\0two\0"}),
        "/3/data": field(HEIGHT * 1e-9, b"m"),
        "/3/data/title": b"sTopography\0",
    }
    path.write_bytes(b"GWYP" + node(b"GwyContainer", contents)[1:])


def asylum(path):
    """Igor binary wave, version 5."""
    pixels = np.stack([PHASE, HEIGHT * 1e-9])[:, ::-1].astype("<f4").tobytes()
    labels = b"".join(name.ljust(32, b"\0") for name in (b"", b"PhaseTrace", b"HeightTrace"))
    header = bytearray(64 + 320)
    struct.pack_into("<h2xi", header, 0, 5, 320 + len(pixels))
    struct.pack_into("<i", header, 44, len(labels))
    struct.pack_into("<ih", header, 64 + 12, 2 * HEIGHT.size, 2)
    struct.pack_into("<4i4d", header, 64 + 68, COLUMNS, ROWS, 2, 0, 50e-9, 25e-9, 1, 1)
    struct.pack_into("4s4s4s", header, 64 + 148, b"m", b"m", b"m")
    struct.pack_into("<H", header, 2, -int(np.frombuffer(header, "<u2").sum()) % 65536)
    path.write_bytes(header + pixels + labels)


def jpk(path):
    scan = [(0x8042, "d", 1, 2e-6), (0x8043, "d", 1, 6e-7)]
    scan += [(0x8046, "i", 1, COLUMNS), (0x8047, "i", 1, ROWS)]
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(np.zeros((8, 8), np.uint8), extratags=scan, metadata=None)
        for name, values, gain in ("phase", PHASE, 1.0), ("height", HEIGHT, 1e-9):
            tags = [(0x8050, "s", 0, name), (0x8080, "i", 1, 2), (0x8081, "s", 0, "calibrated")]
            tags += [(0x8090, "s", 0, "raw"), (0x80C0, "s", 0, "calibrated")]
            tags += [(0x80D4, "d", 1, gain), (0x80D5, "d", 1, -7 * gain)]
            tiff.write(values[::-1].astype("i4") + 7, extratags=tags, metadata=None)


WRITERS = {"spm": nanoscope, "001": nanoscope, "gwy": gwyddion, "ibw": asylum, "jpk": jpk}


@pytest.fixture(params=["spm", "gwy", "ibw", "jpk"])
def scan(request, tmp_path):
    if request.param == "ibw":
        pytest.importorskip("igor2")
    path = tmp_path / f"scan é.{request.param}"
    WRITERS[request.param](path)
    return path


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


@pytest.mark.parametrize(
    ("name", "options", "spacing"),
    [
        ("a.001", {}, SPACING),
        ("a.spm", {"version": "0x09400202", "dtype": "<i4"}, SPACING),
        ("a.spm", {"size": "2000 2000 nm", "aspect": "2:1"}, (1000 / ROWS, 50)),
    ],
)
def test_nanoscope_versions(name, options, spacing, tmp_path):
    nanoscope(tmp_path / name, **options)
    np.testing.assert_allclose(read(tmp_path / name).data, HEIGHT)
    assert read(tmp_path / name).spacing == pytest.approx(spacing)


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
