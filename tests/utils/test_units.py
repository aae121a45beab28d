import numpy as np
import pytest

import napari_shapelets as ns
from napari_shapelets.utils.units import nanometres, parse_length, parse_pixel_size


@pytest.mark.parametrize(
    ("unit", "nm"),
    [("nm", 1), ("NM", 1), ("um", 1e3), ("µm", 1e3), ("microns", 1e3), ("A", 0.1), ("Å", 0.1)],
)
def test_a_unit_means_the_same_typed_in_a_header_and_as_an_argument(unit, nm):
    assert parse_length(f"2.5 {unit}", "px") == (pytest.approx(2.5 * nm), "nm")
    assert parse_pixel_size(f"2.5{unit}") == pytest.approx(2.5 * nm)
    assert nanometres("2.5", unit) == pytest.approx(2.5 * nm)
    stripes = np.cos(2 * np.pi * np.indices((96, 96))[0] / 8)
    summary = ns.analyze(stripes, spacing=2.5, unit=unit).summary
    assert summary["wavelength_nm"] == pytest.approx(20 * nm, rel=0.01)


@pytest.mark.parametrize(
    ("text", "nm"),
    [("2,5", 2.5), ("0.01 µm", 10), ("2x3 um", (2000, 3000)), ("2e-3um × 3 nm", (2, 3))],
)
def test_pixel_sizes_as_people_type_them(text, nm):
    assert parse_pixel_size(text) == pytest.approx(nm)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1,000", "ambiguous"), ("2e-9", "add its unit"), ("3 px", "in pixels"), ("", "not a length")],
)
def test_a_doubtful_pixel_size_is_refused(text, cause):
    with pytest.raises(ns.InputError, match=cause):
        parse_pixel_size(text)
