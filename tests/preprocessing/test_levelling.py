import numpy as np
import pytest

from napari_shapelets.preprocessing.levelling import level_scan_lines
from napari_shapelets.utils.errors import InputError

ROWS, COLUMNS = np.indices((256, 200))


def stripes(degrees, period=12):
    angle = np.radians(degrees)
    return np.cos(2 * np.pi / period * (ROWS * np.cos(angle) + COLUMNS * np.sin(angle)))


def scan_lines(seed, drift=np.asarray):
    offset, tilt = np.random.default_rng(seed).normal(size=(2, 256))
    return drift(offset)[:, None] + 0.002 * tilt[:, None] * COLUMNS


def error(levelled, truth):
    return np.nanstd(levelled - truth)


@pytest.mark.parametrize("degrees", [0, 1, 5, 30, 90])
def test_offsets_and_slopes_go_and_stripes_at_any_angle_stay(degrees):
    film = stripes(degrees)
    raw = film + 0.5 * scan_lines(0) + 0.05 * ROWS + 0.03 * COLUMNS + 1e6
    assert error(level_scan_lines(raw), film) < 0.2


@pytest.mark.parametrize("drift", [np.asarray, np.cumsum, lambda steps: steps.cumsum().cumsum()])
def test_drift_is_seldom_taken_for_stripes(drift):
    left = [np.ptp(level_scan_lines(scan_lines(seed, drift)[:, :16])) for seed in range(40)]
    assert np.count_nonzero(np.array(left) > 1e-3) <= 1


def test_a_particle_casts_no_shadow():
    surface = np.random.default_rng(0).normal(0, 0.1, ROWS.shape)
    surface[100:130, 20:50] += 20
    assert np.abs(level_scan_lines(surface + scan_lines(1)) - surface).max() < 0.15


def test_holes_stay_and_do_not_spread():
    raw = stripes(60) + scan_lines(0)
    raw[40] = raw[100:120, 50:90] = raw[200, 1:] = np.nan
    levelled = level_scan_lines(raw)
    np.testing.assert_array_equal(np.isnan(levelled), np.isnan(raw))
    assert error(levelled, stripes(60)) < 0.1


def test_frames_are_levelled_alone_and_the_input_is_kept():
    stack = np.stack([stripes(60) + scan_lines(0), np.full(ROWS.shape, np.nan)])
    before = stack.copy()
    np.testing.assert_array_equal(level_scan_lines(stack), list(map(level_scan_lines, stack)))
    np.testing.assert_array_equal(stack, before)


def test_units_and_colour_make_no_difference():
    raw = (128 + 20 * (stripes(0) + scan_lines(0))).astype(np.uint8)
    expected = level_scan_lines(raw)
    np.testing.assert_allclose(level_scan_lines(raw * 1e-9) * 1e9, expected, atol=1e-3)
    np.testing.assert_allclose(level_scan_lines(np.dstack([raw] * 3)), expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (30, 1), (20, 20), (64, 64)])
def test_a_constant_becomes_zero(shape):
    np.testing.assert_allclose(level_scan_lines(np.full(shape, 7)), 0, atol=1e-9)


@pytest.mark.parametrize("image", [np.ones(30), np.ones((30, 30), complex)])
def test_what_has_no_scan_lines_is_refused(image):
    with pytest.raises(InputError, match=r"no scan lines|complex"):
        level_scan_lines(image)
