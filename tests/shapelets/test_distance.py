import numpy as np
import pytest
from films import (
    DEFECTS,
    GOOD,
    SHAPE,
    WAVELENGTH,
    brightest_spots,
    dislocated,
    painted,
    plain_responses,
)
from scipy import ndimage, spatial

import napari_shapelets as ns
from napari_shapelets.patterns import ideal


def distance(image, reference=None, wavelength=WAVELENGTH, **options):
    reference = painted() if reference is None else reference
    return ns.response_distance(ns.shapelet_responses(image, wavelength), reference, **options)


def test_it_equals_a_brute_force_search():
    image = dislocated("hexagonal")[:90, :100]
    reference = painted(image.shape, np.s_[30:45, 30:45])
    magnitude = abs(plain_responses(image, WAVELENGTH)).reshape(6, -1).T
    vectors = magnitude / np.linalg.norm(magnitude, axis=1, keepdims=True)
    expected = spatial.distance.cdist(vectors, vectors[reference.ravel() > 0]).min(1)
    got = distance(image, reference)
    np.testing.assert_allclose(got.ravel(), expected, atol=1e-4)
    assert (got.dtype, got[reference > 0].max()) == (np.float32, 0)


@pytest.mark.parametrize("pattern", ["stripe", "square", "hexagonal"])
def test_planted_defects_are_the_brightest_spots(pattern):
    heatmap = distance(dislocated(pattern), smoothing=0.4)
    np.testing.assert_allclose(brightest_spots(heatmap, 2), DEFECTS, atol=WAVELENGTH)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-9, 0), (1e-30, 0), (1e25, 0), (1, 1e9)])
def test_contrast_and_offset_change_nothing(gain, offset):
    image = dislocated().astype(float)
    np.testing.assert_allclose(distance(gain * image + offset), distance(image), atol=1e-4)


def test_turning_the_image_turns_the_map():
    image = dislocated("square")
    turned = distance(np.rot90(image), np.rot90(painted()))
    np.testing.assert_allclose(turned, np.rot90(distance(image)), atol=1e-4)


@pytest.mark.parametrize(("angle", "wavelength"), [(23, 12), (0, 19.5), (71, 7)])
def test_a_reference_serves_any_orientation_and_magnification(angle, wavelength):
    standard = ns.shapelet_responses(ideal("hexagonal", 12, SHAPE, orientation=5), 12)
    reference = ns.make_reference(standard, painted(where=np.s_[50:150, 50:190]))
    inner = np.s_[70:130, 70:170]
    alike = distance(
        ideal("hexagonal", wavelength, SHAPE, orientation=angle), reference, wavelength
    )
    unlike = distance(ideal("stripe", wavelength, SHAPE, orientation=angle), reference, wavelength)
    assert np.percentile(alike[inner], 99) < 0.02
    assert np.median(unlike[inner]) > 0.1


def test_smoothing_is_a_gaussian_that_ignores_masked_pixels():
    image = dislocated().astype(float)
    image[100:130, :50] = np.nan
    exact, known = distance(image), ~np.isnan(image)
    total, weight = (
        ndimage.gaussian_filter(each.astype(float), 0.7 * WAVELENGTH, mode="constant")
        for each in (np.nan_to_num(exact), known)
    )
    expected = np.where(known, total / weight, np.nan)
    np.testing.assert_allclose(distance(image, smoothing=0.7), expected, atol=1e-5)


def test_a_flat_area_is_at_distance_one_and_is_no_reference():
    image = ideal("stripe", WAVELENGTH, SHAPE)
    image[:, 110:] = 0.3
    responses = ns.shapelet_responses(image, WAVELENGTH, mask=True)
    assert (ns.response_distance(responses, painted())[:, 160:] == 1).all()
    with pytest.raises(ns.InputError, match="flat area"):
        ns.response_distance(responses, painted(where=np.s_[:, 180:]))


def test_each_pixel_takes_the_class_of_its_pattern():
    image = np.hstack(
        [ideal(name, WAVELENGTH, (200, 120), orientation=10) for name in ("stripe", "hexagonal")]
    )
    labels = 7 * painted().astype(int)
    labels[30:70, 160:200] = 70_000
    classes = ns.nearest_class(ns.shapelet_responses(image, WAVELENGTH), labels)
    assert (classes[100:170, 25:95] == 7).mean() > 0.97
    assert (classes[100:170, 145:215] == 70_000).mean() > 0.97


def test_a_reference_on_one_frame_serves_the_whole_stack():
    stack = np.stack([dislocated(seed=seed) for seed in range(3)])
    responses = ns.shapelet_responses(stack, WAVELENGTH)
    maps = ns.response_distance(responses, painted(stack.shape, (1, *GOOD)))
    reference = ns.make_reference(ns.shapelet_responses(stack[1], WAVELENGTH), painted())
    np.testing.assert_allclose(maps, [distance(frame, reference) for frame in stack], atol=1e-5)
    assert not ns.response_distance(responses, painted())[:, *GOOD].any()


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        (np.zeros(SHAPE, bool), "is empty"),
        (np.ones((20, 20), bool), r"shape \(20, 20\) but the image has"),
        (painted(where=np.s_[:10]), "wholly on masked"),
        (painted() * 0.5, "whole labels"),
        (painted() * np.nan, "whole labels"),
        (-painted().astype(int), "whole labels"),
    ],
)
def test_a_bad_reference_is_explained(reference, message):
    image = dislocated().astype(float)
    image[:10] = np.nan
    with pytest.raises(ns.InputError, match=message):
        distance(image, reference)


def test_a_reference_under_one_period_gets_a_warning_at_the_users_line():
    with pytest.warns(ns.ShapeletWarning, match="less than one period") as caught:
        distance(dislocated(), painted(where=np.s_[40:45, 40:45]))
    assert caught[0].filename == __file__


def test_other_mistakes_are_explained():
    responses = ns.shapelet_responses(dislocated(), WAVELENGTH)
    fewer = ns.shapelet_responses(dislocated(), WAVELENGTH, orders=[2, 4])
    with pytest.raises(ns.InputError, match=r"made with the orders \(2, 4\)"):
        ns.response_distance(responses, ns.make_reference(fewer, painted()))
    with pytest.raises(ns.InputError, match="smoothing is in wavelengths"):
        ns.response_distance(responses, painted(), smoothing=-1)
    with pytest.raises(ns.InputError, match="result of shapelet_responses"):
        ns.response_distance(dislocated(), painted())
