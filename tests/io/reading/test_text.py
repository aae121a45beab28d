"""Matrices in text, as instruments, spreadsheets and scripts write them."""

import numpy as np
import pandas as pd
import pytest

from napari_shapelets.io.reading import is_micrograph, read
from napari_shapelets.utils.errors import InputError, ShapeletWarning

MATRIX = np.random.default_rng(0).normal(0, 900, (14, 16)).round(2)
GWYDDION = "# Channel: Height\n# Width: 1.6 µm\n# Height: 700 nm\n# Value units: m\n"
SPIP = (
    "# File Format = ASCII\n# x-pixels = 16\n# y-pixels = 14\n# x-length = 1600\n# y-length = 700\n"
)


def text(delimiter="\t", form="{:.2f}", end="\n", matrix=MATRIX):
    return "".join(delimiter.join(map(form.format, row)) + end for row in matrix)


def written(folder, content, encoding="utf-8", name="a.txt"):
    (folder / name).write_bytes(content.encode(encoding))
    return folder / name


POSITIONS = pd.DataFrame(MATRIX, np.arange(14) * 3.9, np.arange(16) * 3.9)
LABELLED = pd.DataFrame(MATRIX).rename(index="row{}".format)
VARIANTS = {
    "tabs": text(),
    "commas": text(","),
    "commas and spaces": text(", "),
    "semicolons": text(";"),
    "aligned": text(" ", "{:10.2f}"),
    "exponents": text(" ", "{:+.8E}"),
    "decimal commas, semicolons": text(";").replace(".", ","),
    "decimal commas, tabs": text().replace(".", ","),
    "decimal commas, spaces": text(" ").replace(".", ","),
    "decimal commas, quoted": text("|", '"{:.2f}"').replace(".", ",").replace("|", ","),
    "typographic minus": text().replace("-", "−"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "blank lines": "\n" + text(end="\n\n"),
    "trailing delimiters": text(";", end=";\n"),
    "header lines": "Sample 3, annealed\nScan rate: 1.0 Hz\n\n[Data]\n" + text(),
    "size line": "14 16\n" + text(" "),
    "spreadsheet title": "sep=;\nHeights" + ";" * 15 + "\n" + text(";") + ";" * 15 + "\n",
    "footer": text() + "End of data\n",
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "counted columns": pd.DataFrame(MATRIX).add_prefix("X").to_csv(index=False),
    "positions": POSITIONS.to_csv(),
    "labelled positions": POSITIONS.to_csv(index_label="y/x"),
    "row labels": LABELLED.to_csv(header=False),
    "row labels, column indices": LABELLED.to_csv(),
    "row labels, as R writes them": LABELLED.add_prefix("V").to_csv(sep=" ", index_label=False),
    "row labels, decimal commas": LABELLED.add_prefix("X").to_csv(sep=";", decimal=","),
    "a stated shape, and indices": "NX = 16\nNY = 14\n" + pd.DataFrame(MATRIX).to_csv(),
    "row labels, totals": LABELLED.to_csv() + "Total," + text(",", matrix=[MATRIX.sum(axis=0)]),
    "a row of dashes": "-\t" * 15 + "-\n" + text(),
    "a stray empty line": text(matrix=MATRIX[:5]) + "\n" + text(matrix=MATRIX[5:]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_layouts(variant, tmp_path):
    path = written(tmp_path, VARIANTS[variant])
    np.testing.assert_array_equal(read(path).data, MATRIX)
    assert read(path).spacing is None
    assert is_micrograph(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_keep_the_values_and_the_pixel_size(encoding, end, tmp_path):
    micrograph = read(written(tmp_path, (GWYDDION + text()).replace("\n", end), encoding))
    np.testing.assert_array_equal(micrograph.data, MATRIX)
    assert micrograph.spacing == (50, 100)


@pytest.mark.parametrize("name", ["a.csv", "a.TSV", "a.asc", "a.dat"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mark_does_not_hide_the_first_number(name, encoding, tmp_path):
    np.testing.assert_array_equal(read(written(tmp_path, text(), encoding, name)).data, MATRIX)


@pytest.mark.parametrize("missing", ["nan", "NaN", "", "NA", "#N/A"])
def test_missing_values_are_holes(missing, tmp_path):
    holed = MATRIX.copy()
    holed[0, 0] = holed[3, 5] = holed[-1, -1] = np.nan
    path = written(tmp_path, text(",", matrix=holed).replace("nan", missing))
    np.testing.assert_array_equal(read(path).data, holed)


def with_word(row):
    return text().replace(f"{MATRIX[row, 0]:.2f}", "#DIV/0!")


COUNTS = np.abs(3 * MATRIX).astype(int)
REFUSED = {
    "truncated": (text()[:-40], "Line 14 has .* truncated"),
    "word in the first row": (with_word(0), "Line 1 holds '#DIV/0!'"),
    "word in a later row": (with_word(6), "Line 7 holds '#DIV/0!'"),
    "two matrices": (text() + "Phase\n" + text(), "Line 15 holds 'Phase'"),
    "thousands commas": (text(form="{:,}", matrix=COUNTS), "thousands or decimals"),
    "thousands points": (text(form="{:,}", matrix=COUNTS).replace(",", "."), "thousands or"),
    "fewer rows than stated": (SPIP + text(matrix=MATRIX[:-1]), "truncated"),
    "notes": ("Annealed for 2 h at 180 C.\n", "no matrix"),
    "three columns": (text(matrix=MATRIX[:, :3]), "no matrix"),
    "table": (pd.DataFrame(MATRIX, columns=[*"abcdefghijklmnop"]).to_csv(), "named columns"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_no_matrix_is_refused_with_the_cause(case, tmp_path):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(written(tmp_path, content))


@pytest.mark.parametrize("case", REFUSED)
def test_a_broken_matrix_is_still_a_micrograph(case, tmp_path):
    stray = case in ("notes", "three columns", "table")
    assert is_micrograph(written(tmp_path, REFUSED[case][0])) != stray


HEADERS = {
    "German": "# Kanal: Z\n# Breite: 1,6 µm\n# Höhe: 0,7 µm\n# Einheiten: m\n",
    "French": "# Canal : Z\n# Largeur\N{NO-BREAK SPACE}: 1.6 µm\n# Hauteur : 0.7 µm\n",
    "Japanese": "# 幅: 1.6 µm\n# 高さ\N{FULLWIDTH COLON} 0.7 µm\n",
    "saved by a spreadsheet": '"# Width: 1,6 µm"\t\t\t\n# Height: 700 nm\t\t\t\n',
    "SPIP": SPIP,
    "Attocube": "# x-length: 1.6\n# y-length: 0.7\n# x-unit: um\n# y-unit: um\n",
    "Nova": "NX = 16\nNY = 14\nScale X = 1000\nScale Y = 500\nUnit X = Angstrom\nStart of Data :\n",
    "WSxM": "WSxM ASCII Matrix file\nX Amplitude: 1.6 µm\nY Amplitude: 7000 Å\nZ Amplitude: 4 nm\n",
}


@pytest.mark.parametrize("header", HEADERS)
def test_headers_that_give_the_size_of_the_scan(header, tmp_path):
    micrograph = read(written(tmp_path, HEADERS[header] + text()))
    np.testing.assert_array_equal(micrograph.data, MATRIX)
    assert micrograph.spacing == (50, 100)


@pytest.mark.parametrize(
    ("header", "spacing"),
    [
        ("h=14 w=16\npixel size=3.5e-007 m\n", (350, 350)),
        ("Pixel size: 2 nm\n", (2, 2)),
        ("# Pixel size (µm): 0.002\n", (2, 2)),
        ("# pixel size = 2 nm/px\n", (2, 2)),
        ("# Width (px): 16\n# Height (px): 14\n", None),
        ("pixel size=2\n", None),
        ("# Thickness: 30 nm\n# Period: 40 nm\n", None),
        ("# Width: 16 px\n# Height: 14 px\n", None),
    ],
)
def test_a_length_needs_its_label_and_its_unit(header, spacing, tmp_path):
    assert read(written(tmp_path, header + text())).spacing == spacing


def test_under_a_stated_shape_the_values_may_stand_one_to_a_line(tmp_path):
    path = written(tmp_path, SPIP + text(matrix=MATRIX.reshape(-1, 1)))
    np.testing.assert_array_equal(read(path).data, MATRIX)
    assert is_micrograph(path)


def test_each_of_gwyddions_headers_starts_a_channel(tmp_path):
    phase = "# Channel: Phase\n# Width: 80 nm\n# Height: 70 nm\n" + text(matrix=-MATRIX[:7, :8])
    path = written(tmp_path, phase + "\n" + GWYDDION + text())
    assert read(path).channels == ("Phase", "Height")
    np.testing.assert_array_equal(read(path).data, MATRIX)
    np.testing.assert_array_equal(read(path, channel="phase").data, -MATRIX[:7, :8])
    assert (read(path).spacing, read(path, channel=0).spacing) == ((50, 100), (10, 10))


def test_like_matrices_between_empty_lines_are_channels_with_a_warning(tmp_path):
    path = written(tmp_path, text() + "\n" + text(matrix=-MATRIX) + "\n")
    with pytest.warns(ShapeletWarning, match="2 matrices"):
        np.testing.assert_array_equal(read(path, channel=1).data, -MATRIX)


Y, X = np.meshgrid(np.arange(14) * 0.05 - 0.3, np.arange(16) * 0.1 + 20, indexing="ij")
POINTS = np.column_stack([X.ravel(), Y.ravel(), MATRIX.ravel()])
SHUFFLED = np.random.default_rng(1).permutation(POINTS)
JITTER = np.random.default_rng(2).uniform(-1e-5, 1e-5, POINTS.shape) * (1, 1, 0)
LISTS = {
    "Gwyddion": "# Channel: Z\n# Lateral units: µm\n# Value units: m\n" + text(matrix=POINTS),
    "WSxM": "WSxM ASCII XYZ file\nX[µm]\t\tY[µm]\t\tZ[nm]\n\n" + text(matrix=POINTS[::-1]),
    "any order": "x (um),y (um),z (nm)\n" + text(",", matrix=SHUFFLED),
    "pandas": pd.DataFrame(POINTS, columns=["x_um", "y_um", "z"]).to_csv(),
    "y first": "y_um x_um height_nm\n" + text(" ", matrix=POINTS[:, [1, 0, 2]]),
    "units below": "X;Y;Z;\n[um];[um];[nm];\n"
    + text(";", end=";\n", matrix=POINTS).replace(".", ","),
    "two channels": "X(um) Y(um) Phase(deg) Height(nm)\n"
    + text(" ", matrix=POINTS[:, [0, 1, 0, 2]]),
}


@pytest.mark.parametrize("case", LISTS)
def test_points_on_a_grid(case, tmp_path):
    path = written(tmp_path, LISTS[case], name="a.xyz")
    np.testing.assert_array_equal(read(path).data, MATRIX)
    assert read(path).spacing == pytest.approx((50, 100))
    assert is_micrograph(path)


def test_points_with_jitter_a_missing_line_and_no_units(tmp_path):
    kept = np.arange(len(POINTS)) // 16 != 5
    micrograph = read(written(tmp_path, text(form="{:.8f}", matrix=(POINTS + JITTER)[kept])))
    np.testing.assert_array_equal(micrograph.data.ravel(), np.where(kept, MATRIX.ravel(), np.nan))
    assert micrograph.spacing is None


@pytest.mark.parametrize("points", [np.random.default_rng(0).random((900, 3)), [*POINTS, *POINTS]])
def test_scattered_or_repeated_points_are_refused(points, tmp_path):
    with pytest.raises(InputError, match="not on a regular grid"):
        read(written(tmp_path, text(form="{:.6f}", matrix=points)))


def nanoscope_header(*names, quote='"'):
    lines = ["*File list", "*Ciao scan list", "Scan Size: 1600 nm", "Samps/line: 16", "Lines: 32"]
    for name in names:
        lines += ["*Ciao image list", "Samps/line: 16", "Number of lines: 14"]
        lines += ["Scan Size: 1.6 1.6 ~m", f'@2:Image Data: S [{name}] "{name}"']
        lines += ["@2:Z scale: V (0.01 nm/LSB) 655.36 nm"]
    return "".join(f"{quote}\\{line}{quote}\r\n" for line in [*lines, "*File list end"])


UPWARD = MATRIX[::-1]
UNIT_LINE = "\\Exported image units: nm\n"
EXPORTS = {
    "one column": nanoscope_header("Phase", "Height")
    + "Height(nm)\n"
    + text(matrix=UPWARD.reshape(-1, 1)),
    "no quotes": nanoscope_header("Height", quote="")
    + "Height(nm)\n"
    + text(matrix=UPWARD.reshape(-1, 1)),
    "columns": nanoscope_header("Phase", "Height Sensor")
    + "Phase(°)    Height_Sensor(nm)\n"
    + text("   ", matrix=np.column_stack([-UPWARD.ravel(), UPWARD.ravel()])),
    "blocks": nanoscope_header("Phase", "Height")
    + (UNIT_LINE + text(",", matrix=-UPWARD) + UNIT_LINE + text(",", matrix=UPWARD)),
    "integers": "?"
    + nanoscope_header("Phase", "Height", quote="")[1:]
    + text(form="{:.0f}", matrix=np.vstack([-UPWARD, 100 * UPWARD])),
}


@pytest.mark.parametrize("case", EXPORTS)
def test_nanoscope_exports(case, tmp_path):
    path = written(tmp_path, EXPORTS[case], "cp1252")
    np.testing.assert_allclose(read(path).data, MATRIX)
    assert read(path).spacing == (50, 100)
    assert is_micrograph(path)
    with pytest.raises(InputError, match="truncated"):
        read(written(tmp_path, EXPORTS[case][:-200]))


def test_a_nanoscope_column_without_a_header_is_taken_for_a_square(tmp_path):
    heights = np.random.default_rng(0).integers(0, 99, (64, 64))
    content = "Height(nm)\n" + text(matrix=heights[::-1].reshape(-1, 1))
    with pytest.warns(ShapeletWarning, match="64 × 64"):
        np.testing.assert_array_equal(read(written(tmp_path, content)).data, heights)
    with pytest.raises(InputError, match="no square"):
        read(written(tmp_path, content + "1\n"))
