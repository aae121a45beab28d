import numpy as np
import pytest
from scipy import ndimage
from validation import films, validate

from napari_shapelets import analyze
from napari_shapelets.patterns import photographed, simulated
from napari_shapelets.structure.blocks import Blocks


@pytest.mark.filterwarnings("ignore::napari_shapelets.ShapeletWarning")
def test_the_stated_errors_are_the_scatter_between_fields():
    rng = np.random.default_rng(0)
    fields = (films.random_mosaic("hexagonal", 6, 216, 7, rng) for _ in range(20))
    ratios = validate.errors_over_scatter(fields, rng)
    del ratios["`wavelength_px`"]  # It comes from the spectrum.
    assert len(ratios) == len(validate.ERROR_KEYS) - 1
    assert all(0.5 < ratio < 2 for ratio in ratios.values()), ratios


def test_blocks_give_the_errors_of_a_correlated_field_and_of_random_points():
    rng = np.random.default_rng(0)
    region = np.hypot(*np.indices((200, 200)) - 100) < 95
    blocks = Blocks(region)
    noises = (ndimage.gaussian_filter(rng.normal(size=region.shape), 3) for _ in range(100))
    means, errors = np.transpose([blocks.mean(noise) for noise in noises])
    assert errors.mean() == pytest.approx(means.std(), rel=0.25)
    counts = [blocks.count(rng.choice(np.argwhere(region), 400)) for _ in range(30)]
    assert np.mean(counts, axis=0) == pytest.approx([400, 20], rel=0.15)


def test_the_correlation_length_of_a_fingerprint_is_a_structure_tensors():
    film = simulated("stripe", 8, (320, 320), steps=300)
    summary = analyze(photographed(film)).summary
    down, right = np.gradient(film)
    directions = np.sign(ndimage.gaussian_filter((right - 1j * down) ** 2, 2))[12:-12, 12:-12]
    expected = validate.true_correlation_length(directions, 8, np.random.default_rng(0))
    assert summary["correlation_length_px"] == pytest.approx(expected, rel=0.08)
    assert np.isnan(summary["correlation_length_at_least_px"])
