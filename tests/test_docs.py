"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from films import DEFECTS, WAVELENGTH, brightest_spots, dislocated
from napari.components import ViewerModel
from npe2 import PluginManager

import napari_shapelets as ns
from napari_shapelets import plugin

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PluginManager.instance().discover()

    def run_examples(page):
        names = {"viewer": ViewerModel()}
        for example in re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL):
            exec(example, names)
        return names

    return run_examples


def test_the_readme_prints_what_it_says(run_examples, capsys):
    scale = {"resolution": (0.5, 0.5), "metadata": {"unit": "nm"}}
    tifffile.imwrite("film.tif", dislocated(), imagej=True, **scale)
    names = run_examples("README.md")
    headline, density = capsys.readouterr().out.splitlines()
    assert f"# {headline}\n" in text_of("README.md")
    assert "Heatmap" in names["viewer"].layers
    assert float(density) == pytest.approx(2 / (0.34 * 0.42), rel=0.05)  # Less the rim, in µm.
    assert Path("film-results/report.pdf").exists()


def test_the_api_page_runs_and_is_complete(run_examples):
    (defect,) = run_examples("docs/api.md")["result"].defects.itertuples()
    assert (defect.row, defect.column) == pytest.approx((160, 150), abs=6)
    assert {*ns.__all__, *plugin.__all__} <= set(re.findall(r"\w+", text_of("docs/api.md")))


def test_the_lines_example_gives_what_it_says(run_examples):
    summary = run_examples("docs/lines.md")["result"].summary
    assert (round(summary["line_width_nm"]), round(summary["lwr_3sigma_nm"])) == (20, 5)


def test_the_zarr_example_finds_the_defects(run_examples):
    film = np.roll(dislocated(shape=(600, 400)), 200, axis=0)
    da.from_array(film, 256).to_zarr("mosaic.zarr")
    run_examples("docs/large-images.md")
    heatmap = da.from_zarr("heatmap.zarr")[200:].compute()
    np.testing.assert_allclose(brightest_spots(heatmap, 2), DEFECTS, atol=WAVELENGTH)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
