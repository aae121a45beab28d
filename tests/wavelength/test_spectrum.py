import numpy as np
import pytest

from napari_shapelets import InputError, NoPatternError
from napari_shapelets.patterns import ideal
from napari_shapelets.utils.tiles import sample_frames, sample_tiles
from napari_shapelets.wavelength.periodogram import half_plane_power
from napari_shapelets.wavelength.spectrum import power_spectrum


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def test_power_sums_to_the_variance():
    wave = 3 * ideal("stripe", 11, (200, 256), orientation=30)
    assert half_plane_power(wave).sum() == pytest.approx(wave.var(), rel=0.01)


def test_tilt_and_bow_add_no_power():
    rows, columns = np.indices((128, 160), np.float32) / 128
    assert half_plane_power(rows - 2 * columns + rows * columns + columns**2).sum() < 1e-10


@pytest.mark.parametrize("shape", [(512, 512), (200, 900)])
def test_white_noise_is_level(shape):
    spectrum = power_spectrum(noise(shape))
    power = spectrum.power[spectrum.frequency > 0.1]
    assert power.max() / power.min() < 1.4


@pytest.mark.parametrize("offsets", [(256, 1), (1, 256)])
def test_scan_line_offsets_are_removed(offsets):
    spectrum = power_spectrum(noise((256, 256)) + 5 * noise(offsets, seed=1))
    low, high = np.interp([0.06, 0.4], spectrum.frequency, spectrum.power)
    assert low / high == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("shape", [(200, 300), (255, 129), (1100, 700)])
def test_the_plane_shows_a_wave_at_its_frequency(shape):
    rows, columns = np.indices(shape)
    spectrum = power_spectrum(np.cos(2 * np.pi * (0.1 * rows - 0.2 * columns)), spacing=(2, 4))
    plane = spectrum.plane
    brightest = np.unravel_index(plane.argmax(), plane.shape)
    frequency = (np.divide(brightest, np.array(plane.shape) // 2) - 1) * spectrum.plane_extent
    np.testing.assert_allclose(frequency, [-0.1 / 2, 0.2 / 4], atol=0.002)
    assert max(plane.shape) <= 513


def test_a_crystal_has_a_spot_and_an_edge_has_none():
    rows, columns = np.indices((200, 200))
    grain = 0.05 * noise((200, 200))
    (spot,) = power_spectrum(ideal("stripe", 20, (200, 200), orientation=25) + grain).spots
    assert spot.frequency == pytest.approx(1 / 20, rel=0.01)
    assert power_spectrum((rows + 0.4 * columns > 130) + grain).spots == ()


def test_a_sliver_of_mask_is_refused():
    mask = np.zeros((100, 100), bool)
    mask[40:45] = True
    with pytest.raises(NoPatternError, match="Enlarge the mask"):
        power_spectrum(noise((100, 100)), mask=mask)


@pytest.mark.parametrize("spacing", [0, -1, (1, 2, 3), np.nan])
def test_a_bad_pixel_size_is_refused(spacing):
    with pytest.raises(InputError, match="pixel size"):
        power_spectrum(noise((64, 64)), spacing=spacing)


def test_frames_are_sampled_through_the_whole_stack():
    assert sample_frames((), 3) == [()]
    assert sample_frames((2,), 8) == [(0,), (1,)]
    assert sample_frames((3, 10), 3) == [(0, 5), (1, 5), (2, 5)]


def test_only_a_long_axis_is_cut_into_tiles():
    frame = np.arange(15 * 100).reshape(15, 100)
    np.testing.assert_array_equal(sample_tiles(frame, 10, 2), [frame[:, 20:30], frame[:, 70:80]])
