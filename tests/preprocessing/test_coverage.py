import numpy as np
import pytest

from napari_shapelets.preprocessing.coverage import left_out_caveats, specimen_rectangle


def without(*parts):
    mask = np.ones((300, 400), bool)
    for part in parts:
        mask[part] = False
    return mask


def test_the_specimen_rectangle_drops_borders_but_not_holes():
    mask = without(np.s_[260:], np.s_[:, :5], np.s_[:40, :90])
    assert specimen_rectangle(mask) == np.s_[0:260, 5:400]
    assert specimen_rectangle(np.stack([mask, without(np.s_[270:])])) == np.s_[0:270, 0:400]
    assert specimen_rectangle(without(np.s_[:])) == np.s_[0:300, 0:400]


@pytest.mark.parametrize("wavelength", [None, 10, 60])
def test_the_deepest_info_bar_is_no_cause_for_a_caveat(wavelength):
    assert left_out_caveats(without(np.s_[200:]), wavelength) == ()


def test_a_mostly_masked_frame_gets_a_caveat():
    (caveat,) = left_out_caveats(without(np.s_[90:]))
    assert "(70%) is left out" in caveat


def test_holes_count_with_their_rims_and_hot_pixels_have_none():
    holes = (np.indices((300, 400)) % 50 < 10).all(0)
    assert "too near" in left_out_caveats(without(holes), 12)[0]
    assert left_out_caveats(without(np.s_[::20, ::20], np.s_[100:120, 100:120]), 12) == ()
