import io

import dask.array as da
import numpy as np
import pytest
from PIL import Image
from scipy import fft, ndimage

from napari_shapelets import NoPatternError, estimate_wavelength
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.wavelength.choose import wavelength_of
from napari_shapelets.wavelength.spectrum import power_spectrum

PATTERNS = "stripe", "square", "hexagonal"
SHAPE = 256, 320
ROWS, COLUMNS = np.indices(SHAPE)


def measured(image, **options):
    return estimate_wavelength(image, **options).wavelength


def filtered_noise(rng, gain):
    frequency = np.hypot(fft.fftfreq(SHAPE[0])[:, None], fft.rfftfreq(SHAPE[1]))
    field = fft.irfft2(fft.rfft2(rng.normal(size=SHAPE)) * gain(frequency))
    return (field - field.mean()) / field.std()


def relief(rng, size):
    return filtered_noise(rng, lambda frequency: np.exp(-2 * (np.pi * size * frequency) ** 2))


def labyrinth(rng, wavelength, width=0.05):
    """Its power is a Gaussian ring, with a relative standard deviation of `width`."""
    return filtered_noise(rng, lambda f: np.exp(-(((f * wavelength - 1) / width) ** 2) / 4))


def eight_bit(image):
    return np.round(255 * (image - image.min()) / np.ptp(image)).astype(np.uint8)


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(eight_bit(image)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("wavelength", [4, 8, 13.7, 31, 64])
@pytest.mark.parametrize("orientation", [0, 23, 90])
def test_crystals_from_four_pixels_to_a_quarter_of_the_image(pattern, wavelength, orientation):
    film = ideal(pattern, wavelength, SHAPE, orientation=orientation)
    assert measured(film) == pytest.approx(wavelength, rel=0.01)
    assert measured(film > 0.1) == pytest.approx(wavelength, rel=0.02)
    assert measured(photographed(film, 2)) == pytest.approx(wavelength, rel=0.02)


FLAWS = {
    "relief": lambda film, rng: film + 10 * relief(rng, 15),
    "steep tilt": lambda film, rng: film + 5 * ROWS,
    "voids": lambda film, rng: np.where(relief(rng, 12) > 1, -6, film),
    "scan lines": lambda film, rng: film + 5 * rng.normal(size=(SHAPE[0], 1)),
    "noise": lambda film, rng: film + 4 * rng.normal(size=SHAPE),
    "jpeg": lambda film, rng: as_jpeg(film + 4 * relief(rng, 40), 20),
    "holes": lambda film, rng: np.where(relief(rng, 8) > 0.5, np.nan, film + ROWS / 10),
    "in one corner": lambda film, rng: (
        film * (ROWS < 90) * (COLUMNS < 110) + 0.3 * rng.normal(size=SHAPE)
    ),
    "metres": lambda film, rng: film * 1e-9 + 1e-8,
    "offset": lambda film, rng: film + 1e9,
    "colour": lambda film, rng: (eight_bit(film)[..., None] * [1, 0.6, 0.2]).astype(np.uint8),
}


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("seed", range(3))
def test_flaws_do_not_mislead(flaw, seed):
    rng = np.random.default_rng(seed)
    wavelength = rng.uniform(8, 14)
    image = FLAWS[flaw](labyrinth(rng, wavelength), rng)
    assert measured(image) == pytest.approx(wavelength, rel=0.04)


PATTERNLESS = {
    "white": lambda rng: rng.normal(size=SHAPE),
    "pink": lambda rng: filtered_noise(rng, lambda frequency: 1 / (frequency + 0.005)),
    "blurred": lambda rng: relief(rng, rng.uniform(1, 8)),
    "blobs": lambda rng: relief(rng, 4) > 1,
    "discs": lambda rng: ndimage.distance_transform_edt(rng.random(SHAPE) > 0.002) < 5,
    "scan lines": lambda rng: rng.normal(size=(SHAPE[0], 1)) + 0.1 * rng.normal(size=SHAPE),
    "drift": lambda rng: rng.normal(size=(SHAPE[0], 1)).cumsum(0) + 0.1 * rng.normal(size=SHAPE),
    "gradient": lambda rng: ROWS + rng.normal() * COLUMNS,
    "banded gradient": lambda rng: eight_bit(ROWS + rng.normal() * COLUMNS) // 6,
    "holed gradient": lambda rng: np.where(relief(rng, 5) > 0.7, np.nan, ROWS),
    "edge": lambda rng: rng.normal() * (COLUMNS - 160) < ROWS - 128,
    "jpeg blocks": lambda rng: as_jpeg(relief(rng, 20), 30),
}


@pytest.mark.parametrize("kind", PATTERNLESS)
@pytest.mark.parametrize("seed", range(5))
def test_no_pattern_is_invented(kind, seed):
    image = PATTERNLESS[kind](np.random.default_rng(seed))
    with pytest.raises(NoPatternError, match="give the wavelength yourself"):
        estimate_wavelength(image)


@pytest.mark.parametrize("ring_radius", [0, 0.34])
def test_harmonics_of_small_or_hollow_dots_are_other_peaks(ring_radius):
    film = ideal("hexagonal", 20, (400, 400), orientation=10)
    distance = ndimage.distance_transform_edt(film < ndimage.maximum_filter(film, 9))
    inner = np.s_[20:-20, 20:-20]
    estimate = estimate_wavelength(np.exp(-((distance - 20 * ring_radius) ** 2) / 2)[inner])
    assert estimate.wavelength == pytest.approx(20, rel=0.01)
    assert pytest.approx(20 / np.sqrt(3), rel=0.02) in estimate.other_peaks


def test_a_weak_superstructure_is_another_peak():
    estimate = estimate_wavelength(ideal("square", 10) + 0.3 * ideal("square", 20))
    assert estimate.wavelength == pytest.approx(10, rel=0.005)
    assert estimate.other_peaks == pytest.approx([20], rel=0.005)


def test_spread_is_the_width_of_the_peak():
    film = labyrinth(np.random.default_rng(0), 8, width=0.08)
    assert estimate_wavelength(film).spread == pytest.approx(0.08 * 8, rel=0.2)
    assert estimate_wavelength(ideal("stripe", 8, orientation=20)).spread < 0.05


def test_pixels_need_not_be_square():
    film = ideal("hexagonal", 24, (600, 400), orientation=17)
    assert measured(film[::3], spacing=(1.5, 0.5)) == pytest.approx(12, rel=0.005)


def test_a_mask_chooses_between_two_patterns():
    left = COLUMNS < 160
    image = np.where(left, ideal("stripe", 9, SHAPE), ideal("hexagonal", 14, SHAPE))
    assert measured(image, mask=left) == pytest.approx(9, rel=0.01)
    assert measured(image, mask=~left) == pytest.approx(14, rel=0.01)


def test_a_stack_may_have_empty_frames():
    film = ideal("square", 12, SHAPE)
    stack = np.stack([np.full(SHAPE, np.nan), film, np.zeros(SHAPE), film])
    assert measured(stack) == pytest.approx(12, rel=0.005)


def test_the_estimate_can_reuse_a_spectrum():
    spectrum = power_spectrum(ideal("stripe", 15), spacing=2)
    estimate = wavelength_of(spectrum)
    assert estimate.spectrum is spectrum
    assert estimate.wavelength == pytest.approx(30, rel=0.001)
    assert len(repr(estimate)) < 80


@pytest.mark.parametrize("chunks", [(-1, -1), (70, 999), (33, 1500)])
def test_lazy_input_gives_the_same_answer(chunks):
    image = photographed(ideal("hexagonal", 11, (100, 5000), orientation=7))
    assert measured(da.from_array(image, chunks)) == measured(image)


def test_a_huge_image_is_only_sampled():
    read = set()

    def stripes(block_id=None):
        read.add(block_id)
        return np.broadcast_to(np.arange(1000) % 10 < 5, (1000, 1000)).astype(np.uint8)

    image = da.map_blocks(stripes, chunks=((1000,) * 40,) * 2, meta=np.empty((0, 0), np.uint8))
    assert measured(image) == pytest.approx(10, rel=0.001)
    assert len(read) < 100


@pytest.mark.parametrize("seed", range(60))
def test_odd_small_images_give_a_wavelength_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(12, 70, 2)
    image = (rng.random(shape) < rng.random() ** 3).astype(float)
    image[: rng.integers(shape[0])] = rng.choice([0, 1, np.nan, np.inf])
    try:
        wavelength = measured(image)
    except NoPatternError:
        return
    assert 3.5 <= wavelength <= min(shape) / 3
