import numpy as np
import pandas as pd
import pytest

from napari_shapelets.analysis.comparison import comparison_caveats, group_statistics, main_keys
from napari_shapelets.plots.comparison import comparison_figure, key_to_points

KEY = "correlation_length_nm"


@pytest.fixture
def images():
    """The best image's correlation length is too long to measure."""
    return pd.DataFrame(
        {
            "group": ["a", "a", "a", "b", "b"],
            "number": [1.0, 1, 1, 2, 4],
            KEY: [100, 140, np.nan, 50, 70],
            "correlation_length_at_least_nm": [np.nan, np.nan, 300, np.nan, np.nan],
            "wavelength_nm": 30.0,
            "wavelength_px": 10.0,
            "content": list("vwxyz"),
            "file": ["a/1.tif", "a/scan.001", "a/scan.002", "b/1.tif", "b/1.5.tif"],
            "frame": 0,
            "pattern": "stripe",
            "version": "1",
            "options": "",
            "caveats": "",
        }
    )


@pytest.mark.parametrize("against", [None, "Hours"])
def test_every_image_is_a_point_and_a_bound_is_not_in_the_mean(images, against):
    (axes,) = comparison_figure(images, [KEY], against).axes
    heights = [y for line in axes.lines if line.get_marker() != "_" for y in line.get_ydata()]
    assert sorted(y for y in heights if not np.isnan(y)) == [50, 70, 100, 140, 300]
    assert list(axes.containers[0].lines[0].get_ydata()) == [120]
    assert axes.get_ylim()[0] <= 0 < 300 < axes.get_ylim()[1]


@pytest.mark.parametrize("against", [None, "Hours"])
def test_a_lone_image_has_its_own_error_in_the_place_of_a_deviation(images, against):
    images = images.assign(**{f"{KEY}_error": 7.0})
    assert "standard error" not in key_to_points(images[:2], [KEY])
    assert "standard error" in key_to_points(images[:4], [KEY])
    (axes,) = comparison_figure(images[:4], [KEY], against).axes
    assert "standard error" in axes.figure.get_supxlabel()
    reaches = [np.ptp(bars.lines[2][0].get_segments()[0][:, 1]) / 2 for bars in axes.containers]
    assert reaches == pytest.approx([800**0.5, 7])


def test_fractions_are_plotted_in_percent(images):
    figure = comparison_figure(images.assign(ordered_fraction=0.6), ["ordered_fraction"], None)
    (axes,) = figure.axes
    assert axes.get_ylabel() == "Ordered fraction (%)"
    assert axes.yaxis.get_major_formatter()(0.6) == "60"


def test_statistics_count_only_the_images_that_have_a_value(images):
    first = group_statistics(images).query("measurement == @KEY").iloc[0]
    assert first[["mean", "sd", "n", "images"]].tolist() == pytest.approx([120, 800**0.5, 2, 3])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({KEY: [1, 2, np.nan, 4, 5]}, "mean is of the rest"),
        ({"pattern": ["stripe", "square", *["stripe"] * 3]}, "a mixes patterns"),
        ({"wavelength_nm": [30, np.nan, 30, 30, 30]}, "no pixel size (1 of 5)"),
        ({"file": ["1.tif", "2.jpg", "3.tif", "2.tif", "4.tif"]}, "2.jpg and 2.tif"),
        ({"content": list("vvxyz")}, "Copies"),
        ({"options": ["level", "", "", "", ""]}, "different options"),
        ({"number": [1, 1, 1, 2, np.nan]}, "no 'Hours'"),
    ],
)
def test_each_doubt_gets_its_caveat(images, change, words):
    clean = images.fillna({KEY: 120})
    assert comparison_caveats(clean, "Hours") == []
    (caveat,) = comparison_caveats(clean.assign(**change), "Hours")
    assert words in caveat


def test_distances_are_compared_only_against_one_saved_reference(images):
    images = images.assign(mean_pooled_distance=0.2)
    assert "mean_pooled_distance" not in main_keys(images)
    assert "mean_pooled_distance" in main_keys(images.assign(options="reference 12ab"))
