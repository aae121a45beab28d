import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from films import DEFECTS, SHAPE, WAVELENGTH, brightest_spots, dislocated, painted, with_info_bar
from PIL import Image

import napari_shapelets as ns
from napari_shapelets.plots.panels import FOURIER, MAPS, PLOTS, panel_titles


@pytest.fixture(scope="module")
def stripes():
    image = with_info_bar(dislocated())
    return ns.analyze(image, spacing=2.5), image


def pixels_of(path):
    with Image.open(path) as picture:
        return np.asarray(picture.convert("RGB")).astype(int), picture.info["dpi"][0]


def words_of(path):
    return {text.text for text in ElementTree.parse(path).findall(".//{*}text")}


@pytest.mark.parametrize("suffix", [".png", ".TIF"])
def test_a_map_keeps_every_pixel_and_has_a_true_scale_bar(stripes, tmp_path, suffix):
    pixels, dpi = pixels_of(ns.save_panel(*stripes, "micrograph", tmp_path / f"a{suffix}"))
    zoom, remainder = divmod(pixels.shape[1], SHAPE[1])
    assert (remainder, dpi >= 300) == (0, True)
    assert pixels.shape[1] / dpi * 25.4 == pytest.approx(85, abs=0.1)

    rows = np.flatnonzero(stripes[0].mask.any(1)).size
    assert SHAPE[0] - 4 <= rows <= SHAPE[0]
    shown, below = pixels[: rows * zoom, :, 0], pixels[rows * zoom :, :, 0]
    np.testing.assert_array_equal(shown, shown[::zoom, ::zoom].repeat(zoom, 0).repeat(zoom, 1))
    assert np.corrcoef(shown[::zoom, ::zoom].ravel(), stripes[1][:rows].ravel())[0, 1] > 0.999
    assert (below[:3] == 255).all()  # No info bar.
    assert (below < 128).sum(1).max() / zoom * 2.5 == pytest.approx(100, abs=1)


def test_the_heatmap_is_bright_at_the_defects_and_follows_its_limits(stripes, tmp_path):
    pixels, _ = pixels_of(ns.save_panel(*stripes, "heatmap", tmp_path / "a.png", limits=(0, 3)))
    zoom = pixels.shape[1] // SHAPE[1]
    redness = (pixels[..., 0] - pixels[..., 1])[::zoom, ::zoom][: SHAPE[0] - 4]
    np.testing.assert_allclose(brightest_spots(redness, 2), DEFECTS, atol=1.5 * WAVELENGTH)
    path = ns.save_panel(*stripes, "heatmap", tmp_path / "a.svg", limits=(0, 8))
    assert {"8", "100 nm", "Pooled response distance"} <= words_of(path)


def test_a_pdf_has_real_text_and_the_images_own_pixels(stripes, tmp_path):
    region = np.s_[20:120, -150:]
    pdf = ns.save_panel(*stripes, "defects", tmp_path / "a.pdf", region=region).read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert re.search(rb"/Width 150\s+/Height 100", pdf)


def test_oblong_pixels_are_drawn_true_to_shape(tmp_path):
    image = dislocated()[:, ::2]
    path = ns.save_panel(ns.analyze(image, spacing=(1, 2)), image, "order", tmp_path / "a.png")
    pixels, _ = pixels_of(path)
    height = np.argmax(pixels[:, 5].min(-1) == 255)
    assert height / pixels.shape[1] == pytest.approx(SHAPE[0] / SHAPE[1], abs=0.002)


def test_every_panel_can_be_saved(stripes, tmp_path):
    dots, saved = dislocated("hexagonal"), set()
    for result, image in stripes, (ns.analyze(dots), dots):
        for name in panel_titles(result).keys() - saved:
            assert words_of(ns.save_panel(result, image, name, tmp_path / f"{name}.svg"))
            saved.add(name)
    assert saved == {*MAPS, *PLOTS, FOURIER}


def test_a_stack_gives_any_frame_and_plots_against_them(tmp_path):
    stack = np.stack([dislocated(), dislocated()[::-1]])
    result = ns.analyze(stack)
    first, _ = pixels_of(ns.save_panel(result, stack, "micrograph", tmp_path / "a.png", frame=0))
    zoom = first.shape[1] // SHAPE[1]
    shown = first[::zoom, ::zoom, 0][: SHAPE[0]]
    assert np.corrcoef(shown.ravel(), stack[0].ravel())[0, 1] > 0.999
    path = ns.save_panel(result, stack, "defect_count", tmp_path / "a.svg")
    assert {"Frame", "Defects"} <= words_of(path)


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("heat map", "a.png", {}, "no panel called .* Choose from micrograph, heatmap"),
        ("voronoi", "a.png", {}, "nothing to show"),
        ("heatmap", "a.jpg", {}, "End it in .png"),
        ("heatmap", "taken.png", {}, "already exists"),
        ("heatmap", "a.png", {"width": 3.3}, "mm"),
        ("heatmap", "a.png", {"limits": (1, 0)}, "the lower, then the higher"),
        ("grains", "a.png", {"limits": (0, 1)}, "no colour bar"),
        ("heatmap", "a.png", {"region": (0, 10, 0, 10)}, "slice of rows"),
        ("heatmap", "a.png", {"region": np.s_[210:, :]}, "Too little"),
        ("spectrum", "a.png", {"region": np.s_[:99, :]}, "whole image"),
    ],
)
def test_a_bad_request_writes_nothing(stripes, tmp_path, name, file, options, message):
    (tmp_path / "taken.png").write_text("mine")
    with pytest.raises(ns.InputError, match=message):
        ns.save_panel(*stripes, name, tmp_path / file, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_methods_follow_the_settings(stripes):
    result, image = stripes
    for words in "of 2.5 nm", "033307 (2015)", "chosen automatically", "pooled", "Line edges":
        assert words in result.methods
    assert "Dots" not in result.methods
    assert "by eye" in result.with_defects(result.defects[:1]).methods
    chosen = ns.analyze(image, wavelength=10, pattern="stripe", misorientation=12)
    text = chosen.with_reference(painted(image.shape), pooled=False, orders=(2, 4, 6)).methods
    for words in "set to 10 px", "set to stripe", "12°", "m = 2, 4, 6", "marked", "σ = 0.4":
        assert words in text
    assert "pooled" not in text
    assert "No period" in ns.analyze(np.random.default_rng(0).random((64, 64))).methods


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "figures.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert {path.name for path in tmp_path.iterdir()} == {"heatmap.tif", "core.pdf", "spectrum.svg"}
    assert "Suderman" in capsys.readouterr().out
    assert all(f"`{name}`" in page for name in (*MAPS, *PLOTS, FOURIER))
