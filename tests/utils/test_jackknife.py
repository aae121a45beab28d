import numpy as np
import pytest

from napari_shapelets.utils.jackknife import BLOCKS, block_sums, compact_blocks, jackknife


def mean(total):
    return total[0] / total[1]


def test_blocks_are_equal_and_compact():
    points = np.argwhere(np.ones((40, 40)))
    blocks = compact_blocks(points)
    assert np.bincount(blocks).tolist() == [100] * BLOCKS
    assert all(np.ptp(points[blocks == label], axis=0).max() == 9 for label in range(BLOCKS))


def test_the_error_of_a_mean_is_the_textbook_one():
    values = np.random.default_rng(0).normal(size=7)
    sums = block_sums(compact_blocks(np.zeros((7, 2))), np.column_stack([values, np.ones(7)]))
    assert jackknife(mean, sums) == pytest.approx((values.mean(), values.std(ddof=1) / 7**0.5))


def test_one_block_cannot_tell_its_error():
    value, error = jackknife(mean, np.array([[6.0, 3.0]]))
    assert value == 2
    assert np.isnan(error)
