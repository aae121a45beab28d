"""Matrices in text, as instruments, spreadsheets and scripts write them."""

import numpy as np
import pandas as pd
import pytest

from napari_shapelets.io.reading import is_micrograph, read
from napari_shapelets.utils.errors import InputError

MATRIX = np.random.default_rng(0).normal(0, 900, (14, 16)).round(2)
GWYDDION = "# Channel: Height\n# Width: 1.6 µm\n# Height: 700 nm\n# Value units: m\n"


def text(delimiter="\t", form="{:.2f}", end="\n", matrix=MATRIX):
    return "".join(delimiter.join(map(form.format, row)) + end for row in matrix)


def written(folder, content, encoding="utf-8", name="a.txt"):
    (folder / name).write_bytes(content.encode(encoding))
    return folder / name


POSITIONS = pd.DataFrame(MATRIX, np.arange(14) * 3.9, np.arange(16) * 3.9)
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
