"""The pooled distance, against its definition and on films with planted faults."""

import math

import dask.array as da
import numpy as np
import pytest
import zarr
from films import (
    DEFECTS,
    FAULTS,
    GOOD,
    SHAPE,
    WAVELENGTH,
    brightest_spots,
    dislocated,
    faulty,
    from_fault,
    painted,
    plain_responses,
    with_info_bar,
)
from scipy import ndimage, spatial

import napari_shapelets as ns
from napari_shapelets.neighbours.product import nearest_of
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.utils.tiles import whole_frame

PATTERNS = "stripe", "square", "hexagonal"


def pooled(image, labels=None, wavelength=WAVELENGTH, smoothing=0, **options):
    responses = ns.shapelet_responses(image, wavelength, **options)
    labels = painted(image.shape) if labels is None else labels
    return ns.response_distance(responses, labels, pooled=True, smoothing=smoothing)


def plain_vectors(image, wavelength):
    """The definition at every pixel, by `fftconvolve` and `gaussian_filter`."""

    def mean(field, width=0.6):
        return ndimage.gaussian_filter(field, width * wavelength, truncate=3)

    def s_curve(share):
        return 3 * np.clip(share, 0, 1) ** 2 - 2 * np.clip(share, 0, 1) ** 3

    def power(m, tuning=1, width=0.6):
        (response,) = plain_responses(image, tuning * wavelength, [m])
        return mean(abs(response) ** 2, width)

    symmetries = [abs(mean(w**2)) / mean(abs(w) ** 2) for w in plain_responses(image, wavelength)]
    period = 2.4 * np.log(power(4, 1.1) / power(4))
    gap = s_curve((0.55 - power(1, width=0.28) / power(1, width=1)) / 0.35)
    weights = np.reshape([1, 0.5, 1, 1, 1, 1], (6, 1, 1))
    return np.array([*weights * s_curve((np.array(symmetries) - 0.1) / 0.9), period, gap])


@pytest.mark.parametrize(
    ("pattern", "wavelength"), [("stripe", 5.3), ("hexagonal", 10), ("square", 17.5)]
)
def test_the_vectors_equal_their_definition(pattern, wavelength):
    image = dislocated(pattern, wavelength=wavelength).astype(float)
    responses = ns.shapelet_responses(image, wavelength)
    cells = responses.pooler.cells
    everywhere = whole_frame(cells.shape)
    centres = np.meshgrid(*(cells.centres(everywhere[k], k) for k in (0, 1)), indexing="ij")
    expected = [ndimage.map_coordinates(each, centres) for each in plain_vectors(image, wavelength)]
    inner = np.s_[:, 11:-11, 11:-11]
    errors = abs(responses.pooled((), everywhere) - expected)[inner]
    assert errors.mean() < 0.005
    assert errors.max() < 0.06


@pytest.mark.parametrize("count", [1, 7, 500, 7000])
def test_the_search_equals_a_brute_force_one(count):
    rng = np.random.default_rng(count)
    reference, vectors = (rng.normal(1, 0.1, (n, 8)).astype(np.float32) for n in (count, 400))
    expected = spatial.distance.cdist(vectors, reference)
    distance, nearest = nearest_of(reference, vectors)
    np.testing.assert_allclose(distance, expected.min(1), atol=1e-5)
    np.testing.assert_allclose(distance, expected[np.arange(400), nearest], atol=1e-5)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_planted_defects_are_the_brightest_spots_even_counting_the_rim(pattern):
    heatmap = pooled(dislocated(pattern))
    np.testing.assert_allclose(brightest_spots(heatmap, 2, rim=1), DEFECTS, atol=WAVELENGTH)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("fault", FAULTS)
def test_each_kind_of_fault_stands_out(pattern, fault):
    film, radius = faulty(pattern, fault)
    heatmap = pooled(photographed(film, 0.5), mask=True)
    good = heatmap[from_fault() > 6]
    assert np.median(heatmap[from_fault() <= radius]) > max(2 * np.percentile(good, 99), 0.25)


@pytest.mark.parametrize("size", [1.2, 2.5])
def test_one_missing_dot_stands_out_however_small_the_dots(size):
    sites = np.zeros(SHAPE)
    sites[::WAVELENGTH, ::WAVELENGTH] = 1
    sites[from_fault() == 0] = 0
    heatmap = pooled(photographed(ndimage.gaussian_filter(sites, size, mode="wrap")), mask=True)
    assert heatmap[from_fault() == 0] > 0.3 > 5 * np.percentile(heatmap[from_fault() > 4], 99)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_edges_masks_and_info_bars_have_no_bright_rim(pattern):
    film = photographed(ideal(pattern, WAVELENGTH, SHAPE, orientation=23), 0.2)
    image = with_info_bar(film).astype(np.float32)
    image[100:140, 130:190] = np.nan
    heatmap = pooled(image)
    np.testing.assert_array_equal(np.isnan(heatmap), ~ns.analysis_mask(image))
    assert np.isnan(heatmap[SHAPE[0] :]).all()
    assert np.nanmax(heatmap) < 0.25 * pooled(dislocated(pattern))[DEFECTS[0]]


@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 1e-6), (-3, 1000), (1e6, 0)])
def test_contrast_its_sign_and_offset_change_nothing(gain, offset):
    image = dislocated("hexagonal").astype(float)
    np.testing.assert_allclose(pooled(gain * image + offset), pooled(image), atol=2e-3)


def test_turning_the_image_turns_the_map():
    image = dislocated("hexagonal")
    turned = pooled(np.rot90(image), np.rot90(painted()))
    np.testing.assert_allclose(np.rot90(turned, -1), pooled(image), atol=0.04)


@pytest.mark.parametrize("seed", range(6))
def test_a_reference_serves_any_orientation_and_magnification(seed):
    rng = np.random.default_rng(seed)
    pattern, wavelength = PATTERNS[seed % 3], rng.uniform(5, 24)
    standard = ns.make_reference(ns.shapelet_responses(dislocated(pattern), WAVELENGTH), painted())
    other = photographed(ideal(pattern, wavelength, SHAPE, orientation=rng.uniform(0, 180)), 0.2)
    assert np.percentile(pooled(other, standard, wavelength), 99) < 0.15  # A dislocation is 1.


def test_oblong_pixels_give_the_map_of_square_ones():
    image = dislocated("hexagonal")
    fine = ndimage.zoom(image.astype(float), (2, 1), grid_mode=True, mode="reflect")
    heatmap = pooled(fine, painted().repeat(2, 0), spacing=(0.5, 1))
    np.testing.assert_allclose(heatmap.reshape(-1, 2, SHAPE[1]).mean(1), pooled(image), atol=0.06)


def test_a_reference_on_one_frame_serves_the_whole_stack():
    stack = np.stack([dislocated(seed=seed) for seed in range(3)])
    standard = ns.make_reference(ns.shapelet_responses(stack[1], WAVELENGTH), painted())
    heatmaps = pooled(stack, painted(stack.shape, (1, *GOOD)))
    for heatmap, frame in zip(heatmaps, stack, strict=True):
        np.testing.assert_allclose(heatmap, pooled(frame, standard), atol=1e-3)


def test_each_place_takes_the_class_of_its_pattern():
    stripes, dots = (ideal(each, WAVELENGTH, SHAPE) for each in ("stripe", "hexagonal"))
    image = photographed(np.where(np.arange(SHAPE[1]) < 120, stripes, dots), 1)
    labels = painted() * 3
    labels[130:170, 170:210] = 8
    classes = ns.nearest_class(ns.shapelet_responses(image, WAVELENGTH), labels, pooled=True)
    assert (classes[:, :105] == 3).all()
    assert (classes[:, 135:] == 8).all()


def test_a_reference_on_the_rim_is_explained():
    with pytest.raises(ns.InputError, match="edge of the image"):
        pooled(dislocated(), painted(where=np.s_[:2]))


@pytest.fixture(scope="module")
def large():
    image = with_info_bar(dislocated("hexagonal", shape=(700, 830))).astype(np.float32)
    image[330:370, 380:440] = np.nan
    labels = painted(image.shape, np.s_[280:320, 340:430])
    return image, labels, pooled(image, labels, smoothing=0.5)


@pytest.mark.parametrize("chunks", [-1, 350, (97, 61), (-1, 33), ((730, 10), (1, 399, 430))])
def test_chunks_leave_no_seams(large, chunks):
    image, labels, expected = large
    lazy = pooled(da.from_array(image, chunks), labels, smoothing=0.5)
    assert isinstance(lazy, da.Array)
    np.testing.assert_allclose(lazy.compute(), expected, atol=2e-3)


def test_zarr_input_stays_lazy(large, tmp_path):
    image, labels, expected = large
    stored = zarr.create_array(tmp_path / "film.zarr", data=image, chunks=(256, 256))
    np.testing.assert_allclose(pooled(stored, labels, smoothing=0.5).compute(), expected, atol=2e-3)


def test_smoothing_is_a_gaussian():
    image = dislocated()
    expected = ndimage.gaussian_filter(pooled(image), WAVELENGTH)
    inner = np.s_[45:-45, 45:-45]
    np.testing.assert_allclose(pooled(image, smoothing=1)[inner], expected[inner], atol=0.01)
    assert not math.isclose(expected.max(), pooled(image).max(), rel_tol=0.2)
