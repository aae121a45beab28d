"""The shapelets against their definition, and against the paper."""

import itertools
import math

import numpy as np
import pytest
from scipy import ndimage, optimize

import napari_shapelets as ns
from napari_shapelets.patterns import ideal
from napari_shapelets.shapelets.basis import optimal_scale, shapelet, transfer

TABLE_1 = {1: 1.418, 2: 1.725, 3: 2.003, 4: 2.224, 5: 2.439, 6: 2.640}


def centred(kernel, side):
    return np.pad(kernel, (side - len(kernel)) // 2)


def response_to_a_wave(m, scale, wavelength):
    kernel = shapelet(m, scale)
    columns = np.arange(len(kernel)) - len(kernel) // 2
    return abs(kernel.sum(0) @ np.exp(2j * np.pi * columns / wavelength))


def test_shapelets_are_orthonormal():
    basis = [shapelet(m, 4, n=n) for n, m in itertools.product(range(4), range(7))]
    side = max(map(len, basis))
    flat = np.array([centred(kernel, side).ravel() for kernel in basis])
    np.testing.assert_allclose(flat @ flat.conj().T, np.eye(len(basis)), atol=1e-5)


@pytest.mark.parametrize(("n", "m"), [(0, 1), (0, 3), (0, 6), (2, 2)])
def test_steering_equals_turning_the_kernel(n, m):
    upright = shapelet(m, 12, n=n).real
    turned = ndimage.rotate(upright, 37, reshape=False, order=5)  # Counter-clockwise on screen.
    np.testing.assert_allclose(
        shapelet(m, 12, n=n, angle=37).real, turned, atol=1e-4 * upright.max()
    )


@pytest.mark.parametrize("m", TABLE_1)
def test_a_search_for_the_best_scale_recovers_the_papers_table(m):
    wavelength = 24
    best = optimize.minimize_scalar(
        lambda scale: -response_to_a_wave(m, scale, wavelength), bounds=(2, 16)
    ).x
    assert best == pytest.approx(optimal_scale(wavelength, m), rel=1e-3)
    assert 2 * math.pi * best / wavelength == pytest.approx(TABLE_1[m], rel=0.006)


@pytest.mark.parametrize("m", TABLE_1)
def test_the_scale_as_the_paper_prints_it_sees_nothing(m):
    literal = response_to_a_wave(m, TABLE_1[m] * 12, 12)
    assert literal < 1e-4 * response_to_a_wave(m, optimal_scale(12, m), 12)


def test_the_transfer_function_is_the_kernels_fourier_transform():
    kernel = shapelet(3, 5)
    rows, columns = np.indices(kernel.shape) - len(kernel) // 2
    direct = (kernel * np.exp(2j * np.pi * (0.03 * rows - 0.05 * columns))).sum()
    assert transfer(0.03, -0.05, 3, 5) == pytest.approx(direct, rel=1e-5)


def test_on_stripes_odd_orders_peak_on_edges_and_even_ones_on_crests_and_troughs():
    stripes = ideal("stripe", 16, (256, 128))
    crest, edge, trough = 128, 132, 136
    np.testing.assert_allclose(stripes[[crest, edge, trough], 0], [1, 0, -1], atol=1e-5)
    for m, magnitude in enumerate(ns.shapelet_responses(stripes, 16).magnitude[:, :, 64], 1):
        relative = magnitude[[crest, edge, trough]] / magnitude[112:144].max()
        np.testing.assert_allclose(relative, [0, 1, 0] if m % 2 else [1, 0, 1], atol=1e-3)


def test_on_hexagons_three_peaks_between_dots_and_six_on_them():
    dots = ideal("hexagonal", 24, (320, 320))
    inner = np.s_[110:210, 110:210]
    three, six = ns.shapelet_responses(dots, 24, orders=[3, 6]).magnitude[:, *inner]
    # The film is highest on a dot, and lowest between three.
    assert dots[inner].flat[three.argmax()] == pytest.approx(dots.min(), abs=0.05)
    assert dots[inner].flat[six.argmax()] == pytest.approx(dots.max(), abs=0.05)


@pytest.mark.parametrize("arguments", [{"m": -1, "scale": 3}, {"m": 1, "scale": 0}])
def test_an_impossible_shapelet_is_refused(arguments):
    with pytest.raises(ns.InputError, match="shapelet needs"):
        shapelet(**arguments)
