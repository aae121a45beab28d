import io
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, hsv_to_rgb
from PIL import Image, ImageDraw

from napari_shapelets.preprocessing.colour import colour_decoder
from napari_shapelets.utils.arrays import is_colour
from napari_shapelets.utils.errors import ShapeletWarning

SIDE = 160


def film():
    """Noisy dots 14 pixels apart, from 0 to 1, with a few saturated at each end."""
    rows, columns = np.indices((SIDE, SIDE))
    phases = [rows * np.sin(angle) + columns * np.cos(angle) for angle in (0.2, 1.25, 2.29)]
    waves = np.cos(2 * np.pi / 14 * np.array(phases)).sum(axis=0)
    return np.clip((waves + 1.6) / 4.4 + np.random.default_rng(0).normal(0, 0.02, rows.shape), 0, 1)


HEIGHTS = film()


def painted(palette, heights=HEIGHTS):
    return colormaps.get_cmap(palette)(heights, bytes=True)[..., :3].copy()


def jpeg(pixels):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=85)
    return np.asarray(Image.open(file))


def with_bar(pixels, background="black", ink="white"):
    figure = Image.new("RGB", (SIDE, SIDE + 32), background)
    figure.paste(Image.fromarray(pixels))
    ImageDraw.Draw(figure).text((4, SIDE + 18), "Height 5.0 nm     200 nm", fill=ink)
    return np.asarray(figure)


def decoded(pixels):
    return colour_decoder(pixels)(pixels)


def agreement(pixels):
    return np.corrcoef(decoded(pixels)[:SIDE].ravel(), HEIGHTS.ravel())[0, 1]


def test_colour_is_a_short_last_axis_after_two_others():
    assert all(map(is_colour, [(20, 20, 2), (20, 20, 3), (5, 20, 20, 4)]))
    assert not any(map(is_colour, [(20, 3), (3, 20, 20), (20, 20, 5)]))


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1e-9)])
def test_grey_keeps_its_exact_values(scale):
    grey = painted("gray")[..., 0] * scale
    np.testing.assert_array_equal(decoded(np.dstack([grey] * 3)), grey)


def test_grey_with_coloured_labels_is_still_grey():
    pixels = painted("gray")
    pixels[20:50, 20:60] = painted("jet")[20:50, 20:60]
    values = decoded(with_bar(pixels, "navy", "yellow"))
    np.testing.assert_array_equal(values[50:SIDE], pixels[50:, :, 0])


@pytest.mark.parametrize("palette", ["afmhot", "hot", "viridis", "inferno", "copper"])
@pytest.mark.parametrize("save", [np.asarray, jpeg])
def test_a_palette_that_brightens_gives_its_brightness(palette, save):
    pixels = save(with_bar(painted(palette)))
    np.testing.assert_allclose(decoded(pixels), Image.fromarray(pixels).convert("F"), atol=1e-3)


def test_plain_palettes_need_no_search():
    script = """
import sys
import numpy as np
from napari_shapelets.preprocessing.colour import colour_decoder

heights = np.random.default_rng(0).random((64, 64, 1))
colour_decoder(heights * [1, 1, 1])
colour_decoder(np.clip(2 * heights - [0, 0.5, 1], 0, 1))
assert "matplotlib" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    "palette", ["jet", "turbo", "rainbow", "hsv", "nipy_spectral", "terrain", "coolwarm", "RdBu"]
)
def test_false_colour_is_mapped_back(palette):
    error = decoded(painted(palette)) / 255 - HEIGHTS
    assert np.quantile(np.abs(error), 0.99) < 0.015


@pytest.mark.parametrize("palette", ["jet", "turbo", "rainbow", "Spectral"])
@pytest.mark.parametrize("colours", [("black", "white"), ("white", "black"), ("navy", "yellow")])
def test_false_colour_survives_jpeg_and_a_bar(palette, colours):
    assert agreement(jpeg(with_bar(painted(palette), *colours))) > 0.98


@pytest.mark.parametrize("palette", ["jet", "turbo"])
@pytest.mark.parametrize("colours", [("black", "white"), ("white", "black"), ("grey", "white")])
def test_a_bar_and_its_lettering_keep_their_greys(palette, colours):
    pixels = with_bar(painted(palette), *colours)
    np.testing.assert_allclose(decoded(pixels)[SIDE:], pixels[SIDE:, :, 0], atol=3)


def test_a_reversed_palette_inverts_the_contrast():
    assert agreement(painted("jet_r")) < -0.999


def test_part_of_a_palette_is_enough():
    assert agreement(painted("jet", 0.45 + 0.35 * HEIGHTS)) > 0.999


@pytest.mark.parametrize(("first", "span"), [(0, 0.75), (0.6, 0.8)])
def test_hues_may_start_anywhere(first, span):
    hues = (first + span * HEIGHTS) % 1
    assert agreement(hsv_to_rgb(np.dstack([hues, np.ones((SIDE, SIDE, 2))]))) > 0.999


@pytest.mark.parametrize(
    "convert", [lambda rgb: rgb / 255, np.float32, np.int64, lambda rgb: rgb * np.uint16(257)]
)
def test_any_depth(convert):
    assert agreement(convert(painted("jet"))) > 0.999


@pytest.mark.parametrize(
    "pixels",
    [
        painted("twilight"),
        jpeg(painted("twilight")),
        painted(LinearSegmentedColormap.from_list("", ["blue", "black", "red"])),
        jpeg(painted("hsv", np.clip(2 * HEIGHTS - 0.2, 0, 1))),
    ],
    ids=["unknown", "unknown as JPEG", "dark in the middle", "both ends red as JPEG"],
)
def test_what_cannot_be_mapped_back_warns(pixels):
    with pytest.warns(ShapeletWarning, match="false colour.*export it in grey"):
        assert np.isfinite(decoded(pixels)).all()


@pytest.mark.parametrize("pixels", [painted("gray")[..., :1], painted("gray"), painted("jet")])
def test_only_transparent_pixels_are_nan(pixels):
    alpha = np.full((SIDE, SIDE), 128, np.uint8)
    alpha[:, :70] = 0
    values = decoded(np.dstack([pixels * (alpha > 0)[..., None], alpha]))
    np.testing.assert_allclose(values, np.where(alpha, 255 * HEIGHTS, np.nan), atol=5)


def test_a_fourth_channel_of_zeros_is_padding():
    assert agreement(np.dstack([painted("gray"), np.zeros((SIDE, SIDE), np.uint8)])) > 0.999
    assert np.isnan(decoded(np.zeros((20, 20, 4), np.uint8))).all()


@pytest.mark.parametrize("palette", ["gray", "jet"])
def test_nan_stays_nan(palette):
    pixels = painted(palette) / 255
    pixels[30:50, 40] = np.nan
    np.testing.assert_array_equal(np.isnan(decoded(pixels)), np.isnan(pixels[..., 0]))


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (12, 12)])
def test_tiny_images(shape):
    assert decoded(painted("jet")[: shape[0], : shape[1]]).shape == shape


@pytest.mark.parametrize("palette", ["gray", "jet"])
def test_chunks_on_a_worker_give_the_same_values(palette):
    protocol = pytest.importorskip("distributed.protocol")
    pixels = colormaps[palette](HEIGHTS, bytes=True)
    sent = protocol.deserialize(*protocol.serialize(colour_decoder(pixels)))
    lazy = da.from_array(pixels, (50, 70, -1)).map_blocks(sent, drop_axis=2, dtype=np.float32)
    np.testing.assert_array_equal(lazy.compute(), decoded(pixels), strict=True)
