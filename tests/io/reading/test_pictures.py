"""One picture gives one answer, however it was saved."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image

from napari_shapelets.io.reading import read
from napari_shapelets.preprocessing.colour import colour_decoder
from napari_shapelets.utils.arrays import is_colour

JET = colormaps["jet"](np.arange(256), bytes=True)[:, :3]
SHUFFLE = np.random.default_rng(1).permutation(256).astype(np.uint8)


def values(path):
    data = read(path).data
    assert data.dtype.isnative
    return colour_decoder(data)(data) if is_colour(data.shape) else data


def tiff(convert=np.asarray, **options):
    return lambda path, grey: tifffile.imwrite(path, convert(grey), **options)


def pillow(mode):
    return lambda path, grey: Image.fromarray(grey).convert(mode).save(path)


def indexed(palette, indices=np.asarray):
    def save(path, grey):
        image = Image.fromarray(indices(grey))
        image.putpalette(palette.tobytes())
        image.save(path)

    return save


def shuffled_greys():
    return indexed(np.repeat(SHUFFLE, 3), lambda grey: SHUFFLE.argsort().astype("u1")[grey])


def with_alpha(grey):
    return np.dstack([grey, np.full_like(grey, 255)])


WRITERS = {
    **{
        f"{dtype}.tif": tiff(lambda grey, dtype=dtype: grey.astype(dtype))
        for dtype in ("uint8", "uint16", "int16", "int32", "float16", "float32", "float64")
    },
    **{
        f"{codec}.tif": tiff(compression=codec)
        for codec in ("lzw", "zlib", "packbits", "zstd", "lzma", "jpeg2000")
    },
    "big-endian.tif": tiff(lambda grey: grey.astype(">u2"), byteorder=">"),
    "big-endian half.tif": tiff(lambda grey: grey.astype(">f2"), byteorder=">"),
    "predictor.tif": tiff(np.float32, compression="zlib", predictor=True),
    "tiled.btf": tiff(tile=(16, 16), bigtiff=True),
    "white is zero.tif": tiff(np.invert, photometric="miniswhite"),
    "rgb.tiff": tiff(lambda grey: np.dstack([grey] * 3), photometric="rgb"),
    "planar.tif": tiff(lambda grey: np.stack([grey] * 3), photometric="rgb", planarconfig=2),
    "planar alpha.tif": tiff(
        lambda grey: np.moveaxis(with_alpha(grey), -1, 0),
        photometric="minisblack",
        planarconfig=2,
        extrasamples=["unassalpha"],
    ),
    **{f"{mode}.tif": pillow(mode) for mode in ("LA", "RGBA", "CMYK", "YCbCr")},
    **{f"{mode}.png": pillow(mode) for mode in ("L", "LA", "RGB", "RGBA", "I;16")},
    **{f"{mode}.bmp": pillow(mode) for mode in ("L", "RGB", "RGBA")},
    "16-bit rgb.png": lambda path, grey: path.write_bytes(
        imagecodecs.png_encode(np.dstack([grey] * 3).astype(np.uint16))
    ),
    **{f"shuffled palette.{suffix}": shuffled_greys() for suffix in ("tif", "png", "bmp")},
    **{f"jet palette.{suffix}": indexed(JET) for suffix in ("tif", "png", "bmp")},
    "big-endian.npy": lambda path, grey: np.save(path, grey.astype(">f4")),
    "fortran.npy": lambda path, grey: np.save(path, np.asfortranarray(grey)),
    "grey and alpha.npy": lambda path, grey: np.save(path, with_alpha(grey)),
    "spare axes.npy": lambda path, grey: np.save(path, grey[None, :, :, None]),
    "UPPER.TIF": tiff(),
    "UPPER.PNG": pillow("L"),
    "échantillon n°3 [50%] 試料 v1.2.png": pillow("L"),
    "Größe µm {0}.tif": tiff(),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_way_of_saving_gives_the_same_values(name, picture, tmp_path):
    WRITERS[name](tmp_path / name, picture)
    np.testing.assert_array_equal(values(tmp_path / name), picture)
    assert read(tmp_path / name).spacing is None


@pytest.mark.parametrize("name", ["a.jpg", "a.JPEG", "a.tif"])
@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_is_close(name, mode, picture, tmp_path):
    Image.fromarray(picture).convert(mode).save(tmp_path / name, quality=98, compression="jpeg")
    np.testing.assert_allclose(values(tmp_path / name), picture, atol=5)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp"])
def test_one_bit_pictures_keep_their_contrast(name, picture, tmp_path):
    Image.fromarray(picture > 127).save(tmp_path / name)
    np.testing.assert_array_equal(values(tmp_path / name) > 0, picture > 127)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_palette_in_no_order_gives_colours(name, picture, tmp_path):
    indexed(JET[SHUFFLE])(tmp_path / name, picture)
    np.testing.assert_array_equal(read(tmp_path / name).data, JET[SHUFFLE][picture])


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_transparent_pixels_are_holes(name, mode, picture, tmp_path):
    pixels = with_alpha(picture)
    pixels[:5, :7, 1] = 0
    Image.fromarray(pixels).convert(mode).save(tmp_path / name)
    expected = np.where(pixels[..., 1], picture, np.nan)
    np.testing.assert_array_equal(values(tmp_path / name), expected)


@pytest.mark.parametrize(("name", "save"), [("a.tif", tifffile.imwrite), ("a.npy", np.save)])
def test_nan_holes_stay(name, save, picture, tmp_path):
    holed = np.where(picture < 30, np.nan, picture * 1e-9)
    save(tmp_path / name, holed)
    np.testing.assert_array_equal(read(tmp_path / name).data, holed)


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}, {"compression": "lzw"}])
def test_pages_are_frames(options, picture, tmp_path, check_truncation):
    stack = np.stack([picture, ~picture, picture // 2])
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="minisblack", **options)
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, stack)
    check_truncation(tmp_path / "a.tif")


def test_appended_pages_are_frames_and_thumbnails_are_left_out(picture, tmp_path):
    for page in (picture[::4, ::4], picture, ~picture):
        tifffile.imwrite(tmp_path / "a.tif", page, append=True)
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, [picture, ~picture])


@pytest.mark.parametrize(
    "name", ["uint16.tif", "lzw.tif", "tiled.btf", "L.png", "L.bmp", "fortran.npy", "a.jpg"]
)
def test_truncated_files_are_refused(name, picture, tmp_path, check_truncation):
    WRITERS.get(name, pillow("L"))(tmp_path / name, picture)
    check_truncation(tmp_path / name)
