import dask.array as da
import numpy as np
import pandas as pd
import pytest
from validation import films, validate

import napari_shapelets as ns
from napari_shapelets.analysis.summary import SUMMARY_KEYS
from napari_shapelets.patterns import ideal, photographed


@pytest.fixture(scope="module")
def picture():
    return photographed(films.dislocated("hexagonal", 10, np.random.default_rng(0))[0])


@pytest.fixture(scope="module")
def result(picture):
    return ns.analyze(picture, spacing=4)


@pytest.fixture(scope="module")
def stack(picture):
    noise = np.random.default_rng(0).normal(size=picture.shape)
    perfect = ideal("hexagonal", 10.5, picture.shape)
    return np.array([photographed(noise), picture, photographed(perfect)])


def test_the_measurements_carry_their_units(result):
    summary, area = result.summary, result.analysed.sum() * 0.004**2
    assert list(summary) == list(SUMMARY_KEYS)
    assert summary["wavelength_px"] == pytest.approx(10, rel=0.005)
    assert summary["wavelength_nm"] == result.wavelength == pytest.approx(40, rel=0.005)
    assert summary["lattice_spacing_nm"] == pytest.approx(80 / np.sqrt(3), rel=0.005)
    assert summary["analysed_area_um2"] == pytest.approx(area)
    assert summary["defect_density_per_um2"] == pytest.approx(8 / area)
    assert summary["defect_density_per_wavelength2"] == pytest.approx(8 / area * 0.04**2, rel=0.01)
    assert result.headline == f"Hexagonal, period 40.0 nm, 100% ordered, {8 / area:.1f} defects/µm²"
    assert repr(result) == f"Analysis({result.headline})"


@pytest.mark.parametrize(("spacing", "unit"), [(0.004, "um"), (40, "angstrom"), (4e-9, "m")])
def test_the_unit_does_not_change_the_measurements(picture, result, spacing, unit):
    other = ns.analyze(picture, spacing=spacing, unit=unit)
    pd.testing.assert_frame_equal(other.table, result.table, rtol=1e-3)


@pytest.mark.parametrize("options", [{}, {"spacing": 1, "unit": "pixel"}])
def test_whatever_is_missing_has_a_reason(picture, options):
    result = ns.analyze(picture, **options)
    assert result.unit == "px"
    assert set(result.missing) == {key for key, value in result.summary.items() if pd.isna(value)}
    assert "pixel size" in result.missing["wavelength_nm"]
    assert "field of view" in result.missing["correlation_length_px"]
    bound = np.sqrt(result.analysed.sum()) / 4
    assert result.summary["correlation_length_at_least_px"] == pytest.approx(bound, rel=0.02)
    assert "field of view" in result.missing["grain_diameter_px"]


def test_the_statistics_of_a_mosaic_match_its_plan():
    measurements = validate.mosaic_trial("square", 9, np.random.default_rng(0))
    assert measurements.pop("Global order, error") < 0.05
    assert measurements == pytest.approx(dict.fromkeys(measurements, 1), rel=0.25)


@pytest.mark.parametrize(
    "image",
    [films.rough_surface((200, 240), np.random.default_rng(0)), np.full((40, 50, 3), 7, np.uint8)],
)
def test_no_pattern_is_an_answer(image):
    result = ns.analyze(image)
    assert (result.pattern, result.wavelength) == ("none", None)
    assert result.headline == "No repeating pattern"
    assert result.order.shape == result.heatmap.shape == image.shape[:2]
    assert result.defects.empty
    assert result.grain_table.empty
    assert "no repeating pattern" in result.missing["defect_count"]


@pytest.mark.parametrize("side", [30, 33, 45])
def test_a_tiny_field_gives_its_pattern_and_no_more(side):
    with pytest.warns(ns.ShapeletWarning, match="periods lie across"):
        result = ns.analyze(ideal("stripe", 10, (side, side), orientation=30), wavelength=10)
    assert result.pattern == "stripe"
    assert result.defects.empty
    assert "correlation_length_px" in result.missing


def test_editing_defects_updates_the_measurements(result):
    added = pd.DataFrame({"row": [140, 2, -50], "column": [140, 2, 900]})
    edited = result.with_defects(pd.concat([result.defects[3:], added]))
    assert edited.defects["kind"].tolist() == ["dislocation"] * 5 + ["added"] * 3
    assert edited.summary["defect_count"] == edited.table["defect_count"][0] == 6
    density = result.summary["defect_density_per_um2"]
    assert edited.summary["defect_density_per_um2"] == pytest.approx(density * 6 / 8)
    assert result.summary["defect_count"] == 8
    assert result.with_defects(result.defects[:0]).headline.endswith("no defects")


@pytest.mark.parametrize("table", [{"row": [1]}, {"row": ["top"], "column": [np.inf]}])
def test_a_defect_needs_a_place(result, table):
    with pytest.raises(ns.InputError, match="row, column"):
        result.with_defects(pd.DataFrame(table))


def test_a_given_reference_makes_the_heatmap(picture):
    labels = np.zeros(picture.shape, bool)
    labels[120:160, 120:160] = True
    responses = ns.shapelet_responses(picture, 10)
    painted = ns.analyze(picture, wavelength=10, reference=labels)
    np.testing.assert_array_equal(painted.distance, ns.response_distance(responses, labels))
    np.testing.assert_allclose(
        painted.heatmap, ns.response_distance(responses, labels, smoothing=0.4), atol=1e-6
    )
    fewer = ns.shapelet_responses(picture, 10, orders=[1, 3, 6])
    saved = ns.analyze(picture, wavelength=10, reference=ns.make_reference(fewer, labels))
    np.testing.assert_array_equal(saved.distance, ns.response_distance(fewer, labels))


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_a_stack_has_a_row_per_frame(stack, wrap):
    result = ns.analyze(wrap(stack))
    assert result.table["pattern"].tolist() == ["none", "hexagonal", "hexagonal"]
    np.testing.assert_array_equal(result.table["defect_count"], [np.nan, 8, 0])
    np.testing.assert_allclose(result.table["wavelength_px"], [np.nan, 10, 10.5], rtol=0.005)
    assert result.defects["frame"].tolist() == [1] * 8
    assert np.median(result.heatmap[0]) > 2 * np.median(result.heatmap[1])
    assert result.frame(1).summary["defect_count"] == 8
    np.testing.assert_array_equal(result.frame(-1).order, result.order[2])
    with pytest.raises(IndexError, match="0 to 2"):
        result.frame(3)
    moved = result.with_defects(result.defects.assign(frame=[1] * 6 + [2] * 2))
    np.testing.assert_array_equal(moved.table["defect_count"], [np.nan, 6, 2])


def test_frames_along_two_axes_are_numbered_in_order():
    angles = [[10, 20], [30, 40]]
    film = np.array([[ideal("stripe", 8, (90, 90), orientation=a) for a in row] for row in angles])
    film[0, 0] = np.nan
    with pytest.warns(ns.ShapeletWarning, match="Frame 0: Much"):
        result = ns.analyze(film)
    np.testing.assert_allclose(result.table["orientation_deg"], [np.nan, 20, 30, 40], atol=0.1)
    assert result.frame(2).orientation[45, 45] == pytest.approx(30, abs=0.1)


def test_progress_rises_to_one_and_can_cancel(stack):
    seen = []
    ns.analyze(stack, progress=seen.append)
    assert (seen[0], seen[-1]) == (0, 1)
    assert np.diff(seen).min() > -1e-9

    def cancel(done):
        if done > 0.3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        ns.analyze(stack, progress=cancel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pattern": "cubic"}, "Choose 'stripe'"),
        ({"wavelength": -1}, "positive number"),
        ({"wavelength": 200}, "too small"),
        ({"spacing": 0}, "pixel size"),
        ({"spacing": 1, "unit": "kg"}, "not a unit of length"),
        ({"spacing": 1, "unit": "nm("}, "not a unit of length"),
        ({"misorientation": 0}, "misorientation"),
        ({"misorientation": "wide"}, "misorientation"),
        ({"reference": np.ones((5, 5), bool)}, "shape"),
        ({"mask": np.zeros((280, 280), bool)}, "masked"),
    ],
)
def test_bad_settings_are_refused(picture, options, message):
    with pytest.raises(ns.InputError, match=message):
        ns.analyze(picture, **options)


def test_too_large_an_image_is_refused_before_it_is_read():
    with pytest.raises(ns.InputError, match="Crop it"):
        ns.analyze(da.zeros((10**6, 10**6), chunks=10**5))


def test_a_wavelength_in_the_wrong_unit_is_questioned():
    with pytest.warns(ns.ShapeletWarning, match=r"0\.5 times that"):
        ns.analyze(ideal("stripe", 10, (200, 200), orientation=20), wavelength=20)
