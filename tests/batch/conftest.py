import pandas as pd
import pytest
import tifffile
from matplotlib.figure import Figure

from napari_shapelets.batch import job
from napari_shapelets.cli import main
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.plots import comparison, contact_sheet, report


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _blank_figures(request, monkeypatch):
    """Drawing takes most of a batch's time, so only the tests that ask for it have it."""
    if "drawn" not in request.fixturenames:
        figures = "comparison_figure", "frames_figure"
        for module, *names in (
            (report, "report"),
            (contact_sheet, "contact_sheet"),
            (comparison, *figures),
        ):
            for name in names:
                monkeypatch.setattr(module, name, lambda *_: Figure((0.1, 0.1)))


@pytest.fixture
def drawn():
    """The figures are really drawn."""


@pytest.fixture
def save(tmp_path):
    """Writes a film as a TIFF, with 2 nm pixels unless told otherwise."""

    def save(name, pattern="stripe", wavelength=8, pixel_nm=2, image=None):
        if image is None:
            image = photographed(ideal(pattern, wavelength, (128, 128), orientation=20), 0.1)
        scale = pixel_nm and {"resolution": (1 / pixel_nm,) * 2, "metadata": {"unit": "nm"}}
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(tmp_path / name, image, imagej=True, **scale or {})
        return tmp_path / name

    return save


@pytest.fixture
def analysed(monkeypatch):
    """The names of the files that were really exported."""
    names, export = [], job.export_results

    def spy(*arguments, title, **options):
        names.append(title)
        return export(*arguments, title=title, **options)

    monkeypatch.setattr(job, "export_results", spy)
    return names


@pytest.fixture
def analyze():
    """Runs the command, and gives the summary by file."""

    def analyze(*arguments, status=0):
        assert main(["analyze", *arguments, "--out", "out"]) == status
        return pd.read_csv("out/summary.csv", index_col="file").copy()  # In one block.

    return analyze
