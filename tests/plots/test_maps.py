import numpy as np
import pytest
from films import dislocated
from scipy.spatial import KDTree

import napari_shapelets as ns
from napari_shapelets.io.panels import picture_of
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.plots.legends import grain_colours
from napari_shapelets.plots.outlines import smooth_outlines
from napari_shapelets.plots.panels import plot_figure
from napari_shapelets.plots.report import report


def texts_of(image, **options):
    result = ns.analyze(image, **options)
    figure = report(result, picture_of(result, image), "film")
    titles = [axes.get_title("left").split(" (")[0] for axes in figure.axes]
    written = [text.get_text() for each in (figure, *figure.axes) for text in each.texts]
    return titles, [axes.get_xlabel() for axes in figure.axes], " ".join(written)


def test_the_report_drops_the_panels_that_say_nothing():
    titles, labels, written = texts_of(photographed(ideal("stripe", 10, (160, 160)), 0.1))
    assert {"Micrograph", "Heatmap"} <= set(titles)
    assert not {"Pattern type", "Grains", "Defects", "Orientation"} & set(titles)
    assert {"Period (px)", "Pooled response distance"} <= set(labels)
    assert "±" in written


def test_the_report_shows_two_patterns_and_its_caveats():
    image = np.hstack([dislocated(), dislocated("hexagonal")])
    with pytest.warns(ns.ShapeletWarning) as caught:
        titles, _, written = texts_of(image)
    assert {"Pattern type", "Defects"} <= set(titles)
    assert str(caught[0].message) in written.replace("\n", " ")


def test_a_heatmap_explains_its_dashed_line_only_where_that_is_in_view(tmp_path):
    image = dislocated()
    reference = np.zeros(image.shape, bool)
    reference[20:50, 20:50] = True
    result = ns.analyze(image, reference=reference)
    for name, region in ("whole", None), ("part", np.s_[80:, 80:]):
        path = ns.save_panel(result, image, "heatmap", tmp_path / f"{name}.svg", region=region)
        assert (">reference</text>" in path.read_text("utf-8")) == (region is None)


def test_a_plot_by_frame_spans_the_frames_that_lack_its_value():
    film = photographed(ideal("stripe", 10, (96, 96)), 0.1)
    noise = np.random.default_rng(0).normal(128, 40, film.shape)
    result = ns.analyze(np.stack([noise, film, noise.T]))
    assert result.table["wavelength_px"].notna().tolist() == [False, True, False]
    low, high = plot_figure(result, "wavelength_px", -1, 3).axes[0].get_xlim()
    assert low < 0 < 2 < high


@pytest.mark.parametrize("seed", range(3))
def test_neighbouring_grains_differ_in_colour(seed):
    seeds = np.random.default_rng(seed).uniform(0, 200, (120, 2))
    labels = 1 + KDTree(seeds).query(np.moveaxis(np.indices((200, 200)), 0, -1))[1]
    colours = grain_colours(labels)[labels]
    for axis in 0, 1:
        differs = np.diff(colours, axis=axis).any(-1)
        np.testing.assert_array_equal(differs, np.diff(labels, axis=axis) != 0)


def test_an_outline_loses_the_grids_steps_and_keeps_its_place_and_holes():
    rows, columns = np.indices((40, 50)) * 6 + 2.5
    radius = np.hypot(rows - 110, columns - 160)
    labels = np.select([radius < 40, radius < 90], [2, 1]).repeat(6, 0).repeat(6, 1)
    paths = smooth_outlines(labels, np.array([7.0, 7.0]))
    for label, radii in (1, [40, 90]), (2, [40]):
        rings = [np.hypot(*(ring - (160, 110)).T) for ring in paths[label].to_polygons()]
        for ring, expected in zip(sorted(rings, key=np.mean), radii, strict=True):
            assert ring.mean() == pytest.approx(expected, abs=1)
            assert ring.std() < 1  # That of the steps is 1.7 pixels.
