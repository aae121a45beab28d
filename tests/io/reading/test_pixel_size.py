"""Each vendor's way of recording the pixel size in or beside a picture."""

import struct
import warnings

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from tifffile import TIFF

from napari_shapelets.io.reading import file_spacing, read
from napari_shapelets.utils.errors import ShapeletWarning

DPI = {"resolution": (256, 256), "resolutionunit": "inch"}
HITACHI = "[SemImageFile]\r\nInstructName=S-4800\r\nDataSize={width}x24\r\nPixelSize=1.984375\r\n"


def tag(code, text):
    raw = text.encode("latin-1")
    return {"extratags": [(code, "B", len(raw), raw)], **DPI}


def fei(text):
    return tag(34682, f"[User]\r\nDate=1/2/2020\r\n\r\n{text}\r\n")


def fei_xml(text):
    return {"extratags": [(34683, "s", 0, text)]}


def zeiss(**fields):
    lines = [
        f"AP_{key.upper()}\r\n{key.replace('_', ' ').title()} = {fields[key]}" for key in fields
    ]
    return tag(34118, "\r\n".join(["0", "0", "0", "9.9e-009", *lines, ""]))


def imagej(unit, pixels_per_unit, **more):
    return {"imagej": True, "resolution": pixels_per_unit, "metadata": {"unit": unit, **more}}


def ome(**fields):
    return {"ome": True, "metadata": fields}


def sightx(mode):
    optics = f"<ModeString>{mode}</ModeString><SelectorValue>50000</SelectorValue>"
    description = (
        "<TemReporter><Eos><EosMode>eosTEM</EosMode></Eos>"
        f"<ImageFormingSystem>{optics}</ImageFormingSystem></TemReporter>"
    )
    return {"description": description, "metadata": None, "resolution": (254, 254)}


def tvips(row, column):
    first, second = np.zeros(1, TIFF.TVIPS_HEADER_V1), np.zeros(1, TIFF.TVIPS_HEADER_V2)
    first["Version"], second["Magic"] = 2, 0xAAAAAAAA
    second["PixelSizeY"], second["PixelSizeX"] = row, column
    header = first.tobytes() + second.tobytes()
    return {"extratags": [(37706, "B", len(header), header)], **DPI}


TESCAN = "[MAIN]\r\nDevice=MIRA3\r\nPixelSizeX=2.5e-9\r\nPixelSizeY=3e-9\r\n"
GATAN = [(65003, "s", 0, "nm"), (65004, "s", 0, "nm"), (65009, "d", 1, 0.5), (65010, "d", 1, 0.25)]
# The pictures are 512 pixels wide.
CASES = {
    "dpi": (DPI, None),
    "dots per cm": ({"resolution": (67, 67), "resolutionunit": "centimeter"}, None),
    "FEI": (fei("[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=3e-009"), (3, 2.5)),
    "FEI camera": (fei("[IRBeam]\r\nHFW=0.000512\r\n[Image]\r\nResolutionX=512"), (1000, 1000)),
    "FEI, blank": (fei("[Scan]\r\nPixelWidth="), None),
    "Phenom": (
        fei_xml(
            '<a><pixelWidth unit="nm">4</pixelWidth><pixelHeight unit="nm">5</pixelHeight></a>'
        ),
        (5, 4),
    ),
    "Thermo": (
        fei_xml(
            '<a><BinaryResult><PixelSize><X unit="m" unitPrefixPower="-9">2</X>'
            '<Y unit="m">3e-9</Y></PixelSize></BinaryResult></a>'
        ),
        (3, 2),
    ),
    "Thermo, malformed": (fei_xml("<a><pixelWidth>"), None),
    "Zeiss, for a width of 1024": (zeiss(pixel_size="5.825 nm"), (11.65, 11.65)),
    "Zeiss in pm": (zeiss(pixel_size="750.0 pm"), (1.5, 1.5)),
    "Zeiss in µm": (zeiss(pixel_size="1.5 µm"), (3000, 3000)),
    "Zeiss, decimal comma": (zeiss(pixel_size="5,825 nm"), (11.65, 11.65)),
    "Zeiss, stored size": (zeiss(pixel_size="1.0 nm", image_pixel_size="7.0 nm"), (7, 7)),
    "Zeiss, unnamed": (zeiss(mag="50.00 K X"), (19.8, 19.8)),
    "ImageJ": (imagej("micron", (500, 250)), (4, 2)),
    "ImageJ, escaped": (imagej("\\u00B5m", (500, 500)), (2, 2)),
    "ImageJ in Å": (imagej("\\u00C5", (2, 2)), (0.05, 0.05)),
    "ImageJ, two units": (imagej("nm", (0.5, 250), yunit="um"), (4, 2)),
    "ImageJ, dpi": (imagej("inch", (300, 300)), None),
    "ImageJ, pixels": (imagej("pixel", (1, 1)), None),
    "OME": (ome(PhysicalSizeX=0.002, PhysicalSizeY=0.004), (4, 2)),
    "OME in nm": (ome(PhysicalSizeX=2, PhysicalSizeXUnit="nm"), (2, 2)),
    "OME, none": (ome(), None),
    "OME, zero": (ome(PhysicalSizeX=0, PhysicalSizeY=0), None),
    "SightX": (sightx("MAG"), (2, 2)),
    "SightX, diffraction": (sightx("DIFF"), None),
    "TVIPS": (tvips(1.5, 2), (1.5, 2)),
    "Tescan": (tag(50431, "\xff\0\0" + TESCAN), (3, 2.5)),
    "Gatan": ({"extratags": GATAN, **DPI}, (0.25, 0.5)),
    "Gatan, diffraction": ({"extratags": [(65003, "s", 0, "1/nm"), *GATAN[1:]]}, None),
}


@pytest.mark.parametrize("case", CASES)
def test_tiff_tags(case, tmp_path):
    options, expected = CASES[case]
    tifffile.imwrite(tmp_path / "a.tif", np.eye(16, 512, dtype=np.uint8), **options)
    assert read(tmp_path / "a.tif").spacing == (expected and pytest.approx(expected))
    assert file_spacing(tmp_path / "a.tif") == read(tmp_path / "a.tif").spacing


def test_olympus_sis_gives_the_data_after_its_preview(picture, tmp_path):
    path, counts = tmp_path / "a.tif", picture.astype("u2") * 99
    with tifffile.TiffWriter(path, byteorder="<") as tiff:
        tiff.write(np.dstack([picture] * 3), metadata=None)
        tiff.write(counts, extratags=[(33560, "I", 1, 0xABCDEF12)], metadata=None)
    raw = path.read_bytes()
    header = struct.pack("<4s6xhhhhh6x32sh", b"SIS0", 0, 0, 1, 0, 120, b"film", 1)
    entry = struct.pack("<hhI", 1, 1, len(raw) + len(header) + 8)
    calibration = struct.pack("<10xhdd8xd2x34s32s", -9, 2.0, 3.0, 5e4, b"", b"")
    pointed = raw.replace(struct.pack("<I", 0xABCDEF12), struct.pack("<I", len(raw)))
    path.write_bytes(pointed + header + entry + calibration)
    assert read(path).spacing == pytest.approx((3, 2))
    np.testing.assert_array_equal(read(path).data, counts)


JEOL = "$CM_FORMAT JEOL-SEM\r\n$CM_FULL_SIZE 40 24\r\n$$SM_MICRON_MARKER 1um\r\n"
SIDECARS = {
    # A print 120 mm wide makes this bar 16.67 pixels long, and one of 128 mm 15.63.
    "JEOL, 120 mm": ("a.txt", JEOL + "$CM_MAG 50000\r\n$$SM_MICRON_BAR 17\r\n", (60, 60)),
    "JEOL, 128 mm": ("a.txt", JEOL + "$CM_MAG 50000\r\n$$SM_MICRON_BAR 15\r\n", (64, 64)),
    "JEOL, another print": ("a.txt", JEOL + "$CM_MAG 50000\r\n$$SM_MICRON_BAR 8\r\n", (125, 125)),
    "JEOL, field": ("a.txt", "$CM_IMAGE_SIZE 40 24\n$CM_FIELD_OF_VIEW 1.2µm 720nm\n", (30, 30)),
    "JEOL, no bar": ("a.txt", JEOL + "$CM_MAG 50000\r\n", None),
    "Tescan": ("a-png.hdr", TESCAN, (3, 2.5)),
}


@pytest.mark.parametrize("case", SIDECARS)
def test_other_sidecars(case, picture, tmp_path):
    name, content, spacing = SIDECARS[case]
    Image.fromarray(picture).save(tmp_path / "a.png")
    (tmp_path / name).write_bytes(content.encode())
    assert read(tmp_path / "a.png").spacing == spacing


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.tif", "a.jpg"])
def test_a_picture_is_turned_as_its_tag_says(name, orientation, picture, tmp_path):
    stored = Image.fromarray(picture).convert("RGB" if orientation % 2 else "L")
    stored.getexif()[274] = orientation
    stored.save(tmp_path / name, exif=stored.getexif(), quality=100)
    (tmp_path / "a.hdr").write_text(TESCAN)
    micrograph = read(tmp_path / name)
    np.testing.assert_allclose(micrograph.data, ImageOps.exif_transpose(stored), atol=2)
    assert micrograph.spacing == ((2.5, 3) if orientation > 4 else (3, 2.5))


@pytest.mark.parametrize("name", ["a.tif", "a.jpg", "a.bmp", "a b.1.png"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-16", "utf-8-sig"])
def test_hitachi_sidecar(name, encoding, picture, tmp_path):
    path = tmp_path / name
    Image.fromarray(picture).save(path, dpi=(256, 256))
    assert read(path).spacing is None
    path.with_suffix(".txt").write_bytes(HITACHI.format(width=40).encode(encoding))
    assert read(path).spacing == file_spacing(path) == (1.984375, 1.984375)


@pytest.mark.parametrize("action", ["error", "ignore"])
def test_a_sidecar_for_another_width_gives_no_pixel_size(action, picture, tmp_path):
    Image.fromarray(picture).save(tmp_path / "a.png")
    (tmp_path / "a.txt").write_text(HITACHI.format(width=1280))
    with pytest.warns(ShapeletWarning, match=r"40 pixels wide.*1280.* 1.98438 nm.* 63.5 nm"):
        assert read(tmp_path / "a.png").spacing is None
    with warnings.catch_warnings(action=action):
        assert file_spacing(tmp_path / "a.png") is None


def test_notes_are_no_sidecar(picture, tmp_path):
    Image.fromarray(picture).save(tmp_path / "a.png")
    (tmp_path / "a.txt").write_text("PixelSize=3\n")
    assert read(tmp_path / "a.png").spacing is None
