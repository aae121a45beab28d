import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from films import DEFECTS, WAVELENGTH, dislocated, with_info_bar
from matplotlib.figure import Figure
from PIL import Image

import napari_shapelets as ns
from napari_shapelets.patterns import ideal


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def analysed():
    image = with_info_bar(dislocated())
    return ns.analyze(image, spacing=0.0025, unit="um"), image


@pytest.fixture(scope="module")
def folder(analysed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "film é"
    written = ns.export_results(*analysed, folder, notes={"hours": np.float32(2)})
    assert set(written) == set(folder.iterdir())
    return folder


@pytest.mark.parametrize(
    "name", ["pooled_heatmap", "distance", "heatmap", "order", "local_period", "grains", "mask"]
)
def test_maps_keep_their_values_and_an_imagej_scale(analysed, folder, name):
    with tifffile.TiffFile(folder / f"{name}.tif") as file:
        np.testing.assert_array_equal(file.asarray(), getattr(analysed[0], name))
        assert file.imagej_metadata["unit"] == "nm"
        assert file.pages[0].resolution == pytest.approx((1 / 2.5, 1 / 2.5))


def test_tables_hold_the_planted_defects(folder):
    defects, summary = (pd.read_csv(folder / f"{name}.csv") for name in ("defects", "summary"))
    found = sorted(zip(defects["row"], defects["column"], strict=True))
    np.testing.assert_allclose(found, DEFECTS, atol=WAVELENGTH)
    assert summary["wavelength_nm"].item() == pytest.approx(25, rel=0.02)
    assert "area_um2" in pd.read_csv(folder / "grains.csv")


def test_the_spectrum_and_the_lines_are_exported_with_their_units(folder):
    spectrum = pd.read_csv(folder / "spectrum.csv")
    assert spectrum["period_um"][spectrum["power"].idxmax()] == pytest.approx(0.025, rel=0.03)
    assert {"frequency_per_um", "edge_um3"} <= {*pd.read_csv(folder / "roughness_spectrum.csv")}
    assert not (folder / "dots.csv").exists()


def test_edited_and_uncounted_defects_are_flagged_and_a_users_file_stays(analysed, tmp_path):
    result, image = analysed
    added = pd.DataFrame({"row": [100, 1], "column": [60, 1]})
    result = result.with_defects(pd.concat([result.defects, added]))
    (tmp_path / "methods.txt").write_text("mine")
    with pytest.warns(ns.ShapeletWarning, match="methods-2.txt"):
        ns.export_results(result, image, tmp_path)
    assert (tmp_path / "methods.txt").read_text() == "mine"
    defects, summary = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("defects", "summary"))
    assert defects["counted"].tolist() == [True, True, True, False]
    assert defects["edited"].tolist() == [False, False, True, True]
    assert summary[["defect_count", "defects_edited"]].iloc[0].tolist() == [3, True]


def test_parameters_are_versioned(folder):
    parameters = json.loads((folder / "parameters.json").read_text())
    assert (parameters["format"], parameters["format_version"]) == ("napari-shapelets export", 1)
    assert parameters["wavelength"] == pytest.approx(0.025, rel=0.02)
    assert (parameters["unit"], parameters["notes"]) == ("um", {"hours": 2})


def test_the_report_is_one_page(folder):
    assert len(re.findall(rb"/Type /Page\b", (folder / "report.pdf").read_bytes())) == 1
    with Image.open(folder / "report.png") as picture:
        assert picture.size == (2338, 1654)  # A4, at 200 dpi.


def test_nothing_is_overwritten_unasked(analysed, folder):
    before = contents(folder)
    with pytest.raises(ns.InputError, match="already exists"):
        ns.export_results(*analysed, folder)
    assert contents(folder) == before


def test_a_full_disk_leaves_the_earlier_export(analysed, folder, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    before = contents(folder)
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(ns.InputError, match="No space left"):
        ns.export_results(*analysed, folder, overwrite=True)
    assert contents(folder) == before


def test_a_file_that_is_open_elsewhere_leaves_the_earlier_export(analysed, folder, monkeypatch):
    def replace(source, target, real=Path.replace):
        if source == folder / "defects.csv":
            raise PermissionError(13, "In use")
        return real(source, target)

    before = contents(folder)
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(ns.InputError, match="close any program"):
        ns.export_results(*analysed, folder, overwrite=True)
    assert contents(folder) == before


def test_another_image_is_refused(analysed, tmp_path):
    with pytest.raises(ns.InputError, match="Give the image that was analysed"):
        ns.export_results(analysed[0], dislocated(), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("image", "spacing", "patterns"),
    [
        (np.random.default_rng(0).random((128, 128)), None, ["none"]),
        (ideal("square", 8, (80, 900)), None, ["square"]),
        (ideal("hexagonal", 8, (300, 300))[:, ::2], (2, 4), ["hexagonal"]),
        (np.stack([dislocated(), dislocated("hexagonal")]), (2, 2), ["stripe", "hexagonal"]),
    ],
    ids=["no pattern", "narrow", "oblong pixels", "stack"],
)
def test_any_analysis_can_be_exported(image, spacing, patterns, tmp_path):
    # As mathematics, this title would not parse.
    ns.export_results(ns.analyze(image, spacing=spacing), image, tmp_path, title=r"$\a{$ 試料")
    assert pd.read_csv(tmp_path / "summary.csv")["pattern"].tolist() == patterns
    heatmap = ns.read(tmp_path / "heatmap.tif")
    assert heatmap.data.shape == image.shape
    assert (tmp_path / "frames.pdf").exists() == (image.ndim == 3)
    assert heatmap.spacing == (spacing and pytest.approx(spacing))
