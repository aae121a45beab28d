"""Small files as each instrument writes them.

A probe microscope's holds HEIGHT in nm, some after PHASE; an electron microscope's holds IMAGE.
"""

import bz2
import io
import json
import struct
from importlib.util import find_spec

import numpy as np
import pytest
import tifffile

ROWS, COLUMNS = 24, 40
PHASE, HEIGHT = np.random.default_rng(0).integers(-999, 999, (2, ROWS, COLUMNS))
IMAGE = np.random.default_rng(0).integers(0, 60_000, (ROWS, COLUMNS)).astype("<u2")
SPACING = (25, 50)


def nanoscope(path, version="0x05120130", dtype="<i2", scan=(), image=None):
    """`scan` holds the scan list's lines, and `image` what to change in each image's."""
    length = HEIGHT.size * np.dtype(dtype).itemsize
    lines = ["*File list", f"Version: {version}", "*Scanner list", "@Sens. Zscan: V 8.0 nm/V"]
    lines += ["*Ciao scan list", *scan]
    for index, name in enumerate(["Phase", "Height"]):
        fields = {
            "Data offset": 2048 + index * length,
            "Data length": length,
            "Bytes/pixel": 2,
            "Samps/line": COLUMNS,
            "Number of lines": ROWS,
            "Aspect ratio": "1:1",
            "Scan size": "2 0.6 ~m",
            "@2:Image Data": f'S [{name}] "{name}"',
            "@2:Z scale": "V [Sens. Zscan] (0.125 V/LSB) 8192 V",
        } | (image or {})
        lines += [
            "*Ciao image list",
            *(f"{key}: {value}" for key, value in fields.items() if value),
        ]
    header = "".join(f"\\{line}\r\n" for line in [*lines, "*File list end"]).encode()
    path.write_bytes(
        header.ljust(2048) + np.stack([PHASE, HEIGHT])[:, ::-1].astype(dtype).tobytes()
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


def jpk(path, reflected=False):
    scan = [(0x8042, "d", 1, 2e-6), (0x8043, "d", 1, 6e-7)]
    scan += [(0x8046, "i", 1, COLUMNS), (0x8047, "i", 1, ROWS)]
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(np.zeros((8, 8), np.uint8), extratags=scan, metadata=None)
        for name, values, gain in ("phase", PHASE, 1.0), ("height", HEIGHT, 1e-9):
            tags = [(0x8050, "s", 0, name), (0x8080, "i", 1, 2), (0x8081, "s", 0, "calibrated")]
            tags += [(0x8090, "s", 0, "raw"), (0x80C0, "s", 0, "calibrated")]
            tags += [
                (0x80D4, "d", 1, gain),
                (0x80D5, "d", 1, -7 * gain),
                (0x8045, "i", 1, reflected),
            ]
            stored = values if reflected else values[::-1]
            tiff.write(stored.astype("i4") + 7, extratags=tags, metadata=None)


def gatan(path, unit="µm", shape=IMAGE.shape, tags=None):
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
    tree = group({"ImageList": [{"ImageData": image, "ImageTags": tags or {}, "Name": "film"}]})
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


def berkeley(path, unit="[n_m]"):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.attrs.update(version_major=0, version_minor=2)
        group = file.create_group("signals/film")
        group.attrs["emd_group_type"] = 1
        group["data"] = IMAGE
        for index, name in enumerate("yx"):
            group[f"dim{index + 1}"] = np.arange(IMAGE.shape[index]) * SPACING[index]
            group[f"dim{index + 1}"].attrs.update(name=name, units=unit)


def velox(path, detectors=("HAADF",)):
    """The last detector's image is IMAGE."""
    with pytest.importorskip("h5py").File(path, "w") as file:
        file["Version"] = [json.dumps({"format": "Velox", "version": "11"}).encode()]
        for index, detector in enumerate(detectors):
            result = {
                "Detector": detector,
                "DetectorIndex": "0",
                "PixelSize": {"width": "5e-8", "height": "2.5e-8"},
                "PixelUnitX": "m",
                "PixelUnitY": "m",
            }
            metadata = {
                "BinaryResult": result,
                "Detectors": {"Detector-0": {"DetectorName": detector}},
                "Acquisition": {"AcquisitionStartDatetime": {"DateTime": "1600000000"}},
            }
            pixels = IMAGE // (len(detectors) - index)
            file.create_dataset(f"Data/Image/{index}/Data", data=pixels[..., None], chunks=True)
            encoded = np.frombuffer(json.dumps(metadata).encode(), "u1")
            file[f"Data/Image/{index}/Metadata"] = encoded[:, None]


def tia(path):
    """A series of one image, whose first row is the lowest."""
    axis = struct.pack("<iddii6si", 1, 0, 1, 0, 6, b"Number", 0)
    start = 30 + len(axis)
    header = struct.pack("<3h6i", 0x4949, 0x197, 0x210, 0x4122, 0x4152, 1, 1, start, 1)
    image = struct.pack("<ddiddihii", 0, 50e-9, 0, 0, 25e-9, 0, 2, COLUMNS, ROWS)
    image += IMAGE[::-1].tobytes()
    offsets = struct.pack("<ii", start + 8, start + 8 + len(image))
    path.write_bytes(header + axis + offsets + image + struct.pack("<HHI", 0x4152, 0, 0))


def tia_index(path):
    path.write_bytes(b"JK\0\2" + bytes(100))
    tia(path.with_name(f"{path.stem}_1.ser"))


def phenom(path):
    description = (
        "<FeiImage><time>2020-01-02T03:04:05</time>"
        "<acquisition><scan><detector>SED</detector></scan></acquisition>"
        '<pixelWidth unit="nm">50</pixelWidth><pixelHeight unit="nm">25</pixelHeight></FeiImage>'
    )
    tiff = io.BytesIO()
    tifffile.imwrite(tiff, IMAGE, extratags=[(34683, "s", 0, description)])
    image = struct.pack("<I", tiff.tell()) + tiff.getvalue() + struct.pack("<I4sI", 4, b"film", 0)
    path.write_bytes(bz2.compress(struct.pack("<4siI", b"EID2", 0, 1) + image))


def jeol(path):
    """Its pixels are square, and 50 nm wide."""

    def tree(entries):
        return b"".join(entry(*pair) for pair in entries.items()) + b"\xff"

    def entry(name, value):
        start = struct.pack("<bi", 1, len(name)) + name.encode()
        if isinstance(value, dict):
            return start + struct.pack("<ii", 0, 0) + tree(value)
        raw = value.encode() if isinstance(value, str) else np.asarray(value).tobytes()
        kind = 12 if isinstance(value, str) else {"u": 7, "i": 8, "f": 10}[value.dtype.kind]
        return start + struct.pack("<ii", kind, len(raw)) + raw + b"\xff"

    size, one = np.int32([COLUMNS, ROWS]), np.float64(1)
    image = {"Title": "film", "Created": 4e4 * one, "Size": size, "Bits": IMAGE}
    instrument = {"ScanSize": 120 * one, "Mag": 6e4 * one, "AccV": 15 * one}
    header = struct.pack("<I32s3I", 52, b"JED-2200:LibJxImageForm", 0, 0, 48) + bytes(12)
    path.write_bytes(header + tree({"Image": image, "Instrument": instrument}))


def digital_surf(path):
    axes = [
        {"name": name, "size": size, "scale": step / 1e6, "offset": 0, "units": "mm"}
        | {"navigate": False}
        for name, size, step in zip("yx", HEIGHT.shape, SPACING, strict=True)
    ]
    metadata = {"General": {}, "Signal": {"quantity": "Height (mm)"}}
    signal = {"data": HEIGHT / 1e6, "axes": axes, "metadata": metadata, "original_metadata": {}}
    pytest.importorskip("rsciio.digitalsurf").file_writer(str(path), signal, compressed=False)


def park(path, sample_type=2):
    header = bytearray(580)
    struct.pack_into("64s", header, 4, "Z Height".encode("utf-16-le"))
    struct.pack_into("<II", header, 100, COLUMNS, ROWS)
    struct.pack_into("<dd", header, 140, 2.0, 0.6)
    struct.pack_into("<ddd16s", header, 220, -1e-3, 1, 7, "um".encode("utf-16-le"))
    struct.pack_into("<I", header, 348, sample_type)
    samples = (-HEIGHT[::-1] - 7).astype(("<i2", "<i4", "<f4")[sample_type]).tobytes()
    tags = [(50432, "I", 1, 0x0E031301), (50433, "I", 1, 0x1000002)]
    tags += [(50434, "B", len(samples), samples), (50435, "B", 580, bytes(header))]
    tifffile.imwrite(path, np.zeros((8, 8), np.uint8), extratags=tags, byteorder="<")


def simple_field(path, sizes="XReal = 2e-6\nYReal = 6e-7\n"):
    header = f"Gwyddion Simple Field 1.0\nXRes = {COLUMNS}\nYRes = {ROWS}\n{sizes}"
    header += "XYUnits = m\nZUnits = m\n"
    padded = header.encode() + bytes(4 - len(header) % 4)
    path.write_bytes(padded + (HEIGHT * 1e-9).astype("<f4").tobytes())


def gwyddion_1(path):
    """Only the outer container differs from the present format's."""
    gwyddion(path)
    present = path.read_bytes()
    field = present[present.rindex(b"GwyDataField") : present.index(b"/3/data/title")]
    body = struct.pack("<i", 0x50) + b"/0/data\0" + field
    path.write_bytes(b"GWYOGwyContainer\0" + struct.pack("<I", len(body)) + body)


def nanonis(path, heights=HEIGHT):
    fields = {
        "NANONIS_VERSION": 2,
        "SCANIT_TYPE": "FLOAT MSBFIRST",
        "SCAN_PIXELS": f"{COLUMNS} {ROWS}",
        "SCAN_RANGE": "2E-6 6E-7",
        "SCAN_OFFSET": "0 0",
        "SCAN_DIR": "down",
        "DATA_INFO": "\tChannel\tName\tUnit\tDirection\tCalibration\tOffset\n"
        "\t0\tCurrent\tA\tboth\t1\t0\n\t14\tZ\tm\tboth\t1\t0\n",
        "SCANIT_END": "",
    }
    header = "".join(f":{key}:\n{value}\n" for key, value in fields.items()).encode()
    values = np.array([PHASE, PHASE, heights * 1e-9, heights * 1e-9], ">f4")
    values.view("u4")[np.isnan(values)] = 0xFFFFFFFF
    path.write_bytes(header + b"\x1a\x04" + values.tobytes())


def wsxm(path):
    lines = [
        "WSxM file copyright UAM",
        "SxM Image file",
        "Image header size: 0",
        *["[Control]", "X Amplitude: 2000 nm", "Y Amplitude: 600 nm"],
        *["[General Info]", "Acquisition channel: Topography", "Image Data Type: double"],
        *[f"Number of columns: {COLUMNS}", f"Number of rows: {ROWS}"],
        *[f"Z Amplitude: {np.ptp(HEIGHT)} nm", "[Header end]", ""],
    ]
    path.write_bytes("\r\n".join(lines).encode() + HEIGHT[::-1, ::-1].astype("<f8").tobytes())


def nanosurf(path):
    lines = ["[DataSet]", "Version=2", "GroupCount=1", "Gr0-Name=Scan forward", "Gr0-ID=0"]
    lines += ["Gr0-Count=1", "Gr0-Ch0=DataSet-0:0", "", "[DataSet-0:0]", "Frame=Scan forward"]
    lines += [f"Points={COLUMNS}", f"Lines={ROWS}", "SaveMode=Binary", "SaveBits=16"]
    lines += ["SaveSign=Signed", "SaveOrder=Intel"]
    axes = ("X*", 2e-6, 0), ("Y*", 6e-7, 0), ("Z-Axis", 65536e-9, -32768e-9)
    for index, (name, span, least) in enumerate(axes):
        fields = {"Name": name, "Unit": "m", "Range": span, "Min": least}
        lines += [f"Dim{index}{key}={value}" for key, value in fields.items()]
    header = "\r\n".join([*lines, "", "#!"]).encode()
    path.write_bytes(header + HEIGHT[::-1].astype("<i2").tobytes())


def nt_mdt(path):
    scales = b"".join(struct.pack("<ffh", 0, step, -1) for step in (50, 25, 1))  # -1 is nm.
    body = scales.ljust(77, b"\0") + struct.pack("<4H", 0, COLUMNS, ROWS, 0)
    body += HEIGHT[::-1].astype("<i2").tobytes() + struct.pack("<I6s", 6, b"Height")
    frame = struct.pack("<IH14xH", 22 + len(body), 0, 77) + body
    path.write_bytes(struct.pack("<4sI25x", b"\x01\xb0\x93\xff", len(frame)) + frame)


def keysight(path):
    fields = {"fileType": "Image", "xPixels": COLUMNS, "yPixels": ROWS}
    fields |= {"xLength": 2e-6, "yLength": 6e-7, "bufferLabel": "Topography"}
    fields |= {"bufferRange": 32.768, "bufferUnit": "um", "data": "BINARY"}
    header = "".join(f"{key:14}{value}\n" for key, value in fields.items()).encode()
    path.write_bytes(header + HEIGHT[::-1].astype("<i2").tobytes())


def image_metrology(path):
    fields = {"fileformat": "bcrf", "xpixels": COLUMNS, "ypixels": ROWS, "xlength": 2000}
    fields |= {"ylength": 600, "intelmode": 1, "zunit": "nm"}
    header = "".join(f"{key} = {value}\n" for key, value in fields.items()).encode()
    path.write_bytes(header.ljust(2048) + HEIGHT.astype("<f4").tobytes())


PROBES = {"spm": nanoscope, "gwy": gwyddion, "ibw": asylum, "jpk": jpk}
CONVERTED = {
    "gsf": simple_field,
    "1.gwy": gwyddion_1,
    "sxm": nanonis,
    "top": wsxm,
    "nid": nanosurf,
    "mdt": nt_mdt,
    "mi": keysight,
    "bcrf": image_metrology,
}
ELECTRONS = {
    "dm3": gatan,
    "dm4": gatan,
    "mrc": mrc,
    "emd": berkeley,
    "velox.emd": velox,
    "ser": tia,
    "elid": phenom,
}
WRITERS = PROBES | CONVERTED | ELECTRONS
WRITERS |= {"001": nanoscope, "tiff": park, "sur": digital_surf, "emi": tia_index, "img": jeol}


def is_readable(suffix):
    """Whether the library for a format is installed."""
    if suffix in CONVERTED:
        return bool(find_spec("gwyddionpy_converter"))
    if suffix in (*ELECTRONS, "emi", "img", "sur"):
        return bool(find_spec("rsciio"))
    return suffix != "ibw" or bool(find_spec("igor2"))


def write(folder, suffix):
    if not is_readable(suffix):
        pytest.skip("it needs the `formats` extra")
    path = folder / f"film é [1].{suffix}"
    WRITERS[suffix](path)
    return path
