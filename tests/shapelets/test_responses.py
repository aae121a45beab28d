import numpy as np
import pytest
from films import WAVELENGTH, dislocated, plain_kernel, plain_responses, with_info_bar

import napari_shapelets as ns
from napari_shapelets.patterns import ideal
from napari_shapelets.shapelets.basis import optimal_scale, shapelet
from napari_shapelets.utils import memory


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_a_response_is_a_direct_sum():
    image = noise((120, 130))
    responses = ns.shapelet_responses(image, 9)
    for m, magnitude in zip(responses.orders, responses.magnitude, strict=True):
        kernel = plain_kernel(m, 9)
        half = len(kernel) // 2
        patch = image[60 - half : 61 + half, 70 - half : 71 + half]
        assert magnitude[60, 70] == pytest.approx(abs((patch * kernel).sum()), abs=1e-4)


@pytest.mark.parametrize(
    ("shape", "wavelength", "orders"),
    [
        ((64, 81), 3, range(1, 7)),
        ((97, 64), 4.3, [2, 12]),
        ((530, 1100), 11, [1, 6]),
        ((300, 260), 70, [6, 1, 3]),
        ((200, 200), 8, [40]),
    ],
)
def test_responses_equal_scipys_across_tiles_and_up_to_the_edges(shape, wavelength, orders):
    image = noise(shape)
    expected = abs(plain_responses(image, wavelength, orders))
    got = ns.shapelet_responses(image, wavelength, orders=orders).magnitude
    assert got.dtype == np.float32
    np.testing.assert_allclose(got, expected, atol=2e-4 * expected.max())


@pytest.mark.parametrize("m", [1, 3, 4])
def test_the_angle_is_where_a_steered_kernel_responds_most(m):
    image = noise((101, 101), m)
    responses = ns.shapelet_responses(image, 12, orders=[m])
    angles = np.arange(0, 360 / m, 0.5)
    kernels = [shapelet(m, optimal_scale(12, m), angle=angle).real for angle in angles]
    half = len(kernels[0]) // 2
    sums = [(image[50 - half : 51 + half, 50 - half : 51 + half] * each).sum() for each in kernels]
    assert responses.angle[0, 50, 50] == pytest.approx(angles[np.argmax(sums)], abs=0.5)
    assert responses.magnitude[0, 50, 50] == pytest.approx(max(sums), rel=1e-3)


def test_tall_pixels_give_the_responses_of_square_ones():
    film = ideal("hexagonal", 20, (320, 300), orientation=17)
    square = ns.shapelet_responses(film, 20)
    tall = ns.shapelet_responses(film[::2], 20, spacing=(2, 1))
    expected, got = square.magnitude[:, 100:220:2, 100:200], tall.magnitude[:, 50:110, 100:200]
    np.testing.assert_allclose(got / got.max(), expected / expected.max(), atol=1e-3)


def test_each_frame_of_a_stack_is_an_image_of_its_own():
    stack = noise((2, 3, 60, 70))
    together = ns.shapelet_responses(stack, 7).magnitude
    assert together.shape == (6, 2, 3, 60, 70)
    np.testing.assert_allclose(
        together[:, 1, 2], ns.shapelet_responses(stack[1, 2], 7).magnitude, atol=1e-4
    )


def test_masked_pixels_are_nan_and_reach_no_farther_than_the_rim():
    image = dislocated("hexagonal").astype(float)
    clean = ns.shapelet_responses(image, WAVELENGTH).magnitude
    mask = np.ones(image.shape, bool)
    mask[80:120, 60:100] = False
    holed = ns.shapelet_responses(np.where(mask, image, np.nan), WAVELENGTH).magnitude
    covered = ns.shapelet_responses(np.where(mask, image, 1e9), WAVELENGTH, mask=mask).magnitude
    np.testing.assert_array_equal(covered, holed)
    assert (np.isnan(holed) == ~mask).all()
    holed[:, 62:138, 42:118] = clean[:, 62:138, 42:118]
    np.testing.assert_allclose(holed, clean, atol=0.02 * clean.max())


def test_an_info_bar_is_left_out_unless_the_user_says_otherwise():
    picture = with_info_bar(dislocated())
    automatic = ns.shapelet_responses(picture, WAVELENGTH)
    assert automatic.mask[:190].all()
    assert np.isnan(automatic.magnitude[:, 200:]).all()
    np.testing.assert_array_equal(ns.analysis_mask(picture), automatic.mask)
    assert np.isfinite(ns.shapelet_responses(picture, WAVELENGTH, mask=True).magnitude).all()


@pytest.mark.parametrize(
    ("image", "wavelength", "message"),
    [
        (np.full((64, 64), 7), 8, "constant"),
        (np.full((64, 64), np.nan), 8, "NaN or masked"),
        (noise((64, 64)) * 1j, 8, "complex"),
        (np.full((64, 64), "a"), 8, "real numbers"),
        (noise(64), 8, "too small"),
        (noise((64, 64)), 30, "too small for this period"),
        (noise((64, 64)), 2, "too short for the pixels"),
        (noise((64, 64)), float("nan"), "positive number"),
        (noise((64, 64)), None, "positive number"),
    ],
)
def test_bad_input_is_explained(image, wavelength, message):
    with pytest.raises(ns.InputError, match=message):
        ns.shapelet_responses(image, wavelength)


@pytest.mark.parametrize(
    "option",
    [
        {"orders": []},
        {"orders": [0]},
        {"orders": [1.5]},
        {"orders": 6},
        {"spacing": (1, 0)},
        {"mask": np.ones((3, 3))},
    ],
)
def test_a_bad_option_is_named(option):
    (name,) = option
    with pytest.raises(ns.InputError, match={"spacing": "pixel size"}.get(name, name)):
        ns.shapelet_responses(noise((64, 64)), 8, **option)


def test_a_job_that_does_not_fit_goes_lazy_and_says_so(monkeypatch):
    image = dislocated()
    expected = ns.shapelet_responses(image, WAVELENGTH).magnitude
    monkeypatch.setattr(memory, "fits_in_memory", lambda size: False)
    with pytest.warns(ns.ShapeletWarning, match="lazy Dask arrays"):
        lazy = ns.shapelet_responses(image, WAVELENGTH).magnitude
    np.testing.assert_allclose(lazy.compute(), expected, atol=1e-3)


def test_progress_rises_to_one_and_can_cancel():
    image, reports = noise((1100, 600)), []
    ns.shapelet_responses(image, 8, progress=reports.append)
    assert reports == sorted(reports)
    assert (len(reports) > 3, reports[-1]) == (True, 1)
    with pytest.raises(ZeroDivisionError):
        ns.shapelet_responses(image, 8, progress=lambda done: 1 / (done < 0.3))
