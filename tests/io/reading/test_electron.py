"""DigitalMicrograph, MRC and EMD, which need the `formats` extra."""

import json
import struct
import subprocess
import sys

import numpy as np
import pytest

from napari_shapelets.io.reading import file_spacing, read
from napari_shapelets.utils.errors import InputError

h5py = pytest.importorskip("h5py")
pytest.importorskip("rsciio")

IMAGE = np.random.default_rng(0).integers(0, 60_000, (24, 40)).astype("<u2")
SPACING = (0.25, 0.5)


def gatan(path, unit="µm", shape=IMAGE.shape):
    version = int(path.suffix[-1])

    def counts(*numbers):
        return b"".join(number.to_bytes(4 if version == 3 else 8) for number in numbers)

    def group(entries):
        pairs = entries.items() if isinstance(entries, dict) else [("", each) for each in entries]
        return b"\0\0" + counts(len(entries)) + b"".join(entry(*pair) for pair in pairs)

    def entry(name, value):
        is_group = isinstance(value, dict | list)
        body = group(value) if is_group else b"%%%%" + data(value)
        size = counts(len(body)) if version == 4 else b""
        return struct.pack(">BH", 20 if is_group else 21, len(name)) + name.encode() + size + body

    def data(value):
        if isinstance(value, int | float):
            code, form = (3, "<i") if isinstance(value, int) else (6, "<f")
            return counts(1, code) + struct.pack(form, value)
        raw = value.encode("utf-16-le") if isinstance(value, str) else value.tobytes()
        return counts(3, 20, 4, len(raw) // 2) + raw

    axes = [{"Origin": 0.0, "Scale": size / 1000, "Units": unit} for size in SPACING[::-1]]
    brightness = {"Origin": 0.0, "Scale": 1.0, "Units": "e"}
    image = {
        "Calibrations": {"Brightness": brightness, "Dimension": axes},
        "Data": IMAGE,
        "DataType": 10,
        "Dimensions": list(shape[::-1]),
    }
    tree = group({"ImageList": [{"ImageData": image, "ImageTags": {}, "Name": "film"}]})
    path.write_bytes(version.to_bytes(4) + counts(len(tree)) + b"\0\0\0\1" + tree + bytes(8))


def mrc(path, data=IMAGE, mode=6, order="<", spacing=SPACING, shape=None):
    frames, rows, columns = shape or (1, *data.shape)[-3:]
    header = bytearray(1024)
    struct.pack_into(f"{order}4i", header, 0, columns, rows, frames, mode)
    cell = (10 * spacing[1] * columns, 10 * spacing[0] * rows, 0)
    struct.pack_into(f"{order}3i3f", header, 28, columns, rows, frames, *cell)
    struct.pack_into(f"{order}2f", header, 76, data.min(), data.max())
    header[208:214] = b"MAP " + (b"DD" if order == "<" else b"\x11\x11")
    path.write_bytes(header + data.astype(data.dtype.newbyteorder(order)).tobytes())


def berkeley(path):
    with h5py.File(path, "w") as file:
        file.attrs.update(version_major=0, version_minor=2)
        group = file.create_group("signals/film")
        group.attrs["emd_group_type"] = 1
        group["data"] = IMAGE
        for index, name in enumerate("yx"):
            group[f"dim{index + 1}"] = np.arange(IMAGE.shape[index]) * SPACING[index]
            group[f"dim{index + 1}"].attrs.update(name=name, units="[n_m]")


WRITERS = {"dm3": gatan, "dm4": gatan, "mrc": mrc, "emd": berkeley}


def velox(path):
    result = {
        "Detector": "HAADF",
        "DetectorIndex": "0",
        "PixelSize": {"width": "5e-10", "height": "2.5e-10"},
        "PixelUnitX": "m",
        "PixelUnitY": "m",
    }
    metadata = {
        "BinaryResult": result,
        "Detectors": {"Detector-0": {"DetectorName": "HAADF"}},
        "Acquisition": {"AcquisitionStartDatetime": {"DateTime": "1600000000"}},
    }
    with h5py.File(path, "w") as file:
        file["Version"] = [json.dumps({"format": "Velox", "version": "11"}).encode()]
        file.create_dataset("Data/Image/1/Data", data=IMAGE[..., None], chunks=True)
        file["Data/Image/1/Metadata"] = np.frombuffer(json.dumps(metadata).encode(), "u1")[:, None]


@pytest.fixture(params=WRITERS)
def file(request, tmp_path):
    path = tmp_path / f"film é.{request.param}"
    WRITERS[request.param](path)
    return path


def test_pixels_and_pixel_size(file):
    np.testing.assert_array_equal(read(file).data, IMAGE)
    assert read(file).spacing == file_spacing(file) == pytest.approx(SPACING)


def test_truncated_files_are_refused(file, check_truncation):
    check_truncation(file)


def test_velox(tmp_path):
    velox(tmp_path / "a.emd")
    micrograph = read(tmp_path / "a.emd")
    np.testing.assert_array_equal(micrograph.data, IMAGE)
    assert (micrograph.spacing, micrograph.channel) == (pytest.approx(SPACING), "HAADF")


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


def test_an_uncalibrated_mrc(tmp_path):
    mrc(tmp_path / "a.mrc", spacing=(0, 0))
    assert read(tmp_path / "a.mrc").spacing is None


@pytest.mark.parametrize(
    ("name", "write", "shape"), [("a.mrc", mrc, (9, 10**6, 10**6)), ("a.dm4", gatan, (10**6,) * 2)]
)
def test_an_absurd_size_is_refused(name, write, shape, tmp_path):
    write(tmp_path / name, shape=shape)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / name)


def test_the_libraries_print_nothing_and_leave_logging_alone(tmp_path):
    for suffix, write in WRITERS.items():
        write(tmp_path / f"a.{suffix}")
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
