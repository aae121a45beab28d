from pathlib import Path

import pytest

import napari_shapelets as ns


@pytest.mark.parametrize("name", ["film.tif", Path("film.tif")])
@pytest.mark.parametrize("function", [ns.analysis_mask, ns.estimate_wavelength, ns.analyze])
def test_a_file_name_is_sent_to_read(function, name):
    with pytest.raises(ns.InputError, match=r"read\('film.tif'\)\.data"):
        function(name)
