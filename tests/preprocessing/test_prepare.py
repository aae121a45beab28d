from pathlib import Path

import numpy as np
import pytest

import napari_shapelets as ns

FUNCTIONS = ns.analysis_mask, ns.estimate_wavelength, ns.analyze, ns.level_scan_lines


@pytest.mark.parametrize("name", ["film.tif", Path("film.tif"), ["film.tif", "next.tif"]])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_file_name_is_sent_to_read(function, name):
    with pytest.raises(ns.InputError, match=r"read\('film.tif'\)\.data"):
        function(name)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_micrograph_is_asked_for_its_data(function):
    with pytest.raises(ns.InputError, match=r"Give its \.data"):
        function(ns.Micrograph(np.zeros((64, 64)), None))
