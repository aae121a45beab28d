import io

import dask.array as da
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from napari_shapelets import analysis_mask, estimate_wavelength
from napari_shapelets.patterns import ideal, photographed, simulated
from napari_shapelets.preprocessing.overlays.find import find_annotations

SHAPE = HEIGHT, WIDTH = 400, 512
SAVED = pytest.mark.parametrize("quality", [None, 75], ids=["lossless", "jpeg"])


@pytest.fixture(scope="module")
def labyrinth():
    return simulated("stripe", 12, SHAPE, steps=150)


@pytest.fixture
def picture(labyrinth):
    return photographed(labyrinth)


def saved(picture, quality):
    if quality is None:
        return picture
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def lettered(picture, row, column, text, ink, size=16):
    image = Image.fromarray(picture)
    ImageDraw.Draw(image).text((column, row), text, ink, ImageFont.load_default(size))
    return np.array(image)


def with_info_bar(picture, top=HEIGHT - 44, paper=0):
    picture[top : top + 44] = paper
    ink = 255 if paper < 128 else 0
    picture[top + 20 : top + 23, -130:-20] = ink
    return lettered(picture, top + 12, 10, "5.0 kV  8.2 mm  x50k SE", ink)


def assert_masks(image, *parts, slack=3):
    """The parts are masked, and nothing further than `slack` pixels from them."""
    drawn = np.zeros(image.shape[:2], bool)
    for part in parts:
        drawn[part] = True
    mask = analysis_mask(image)
    assert not mask[drawn].any()
    assert mask[~ndimage.maximum_filter(drawn, 2 * slack + 1)].all()


def test_an_info_bar_is_found_below_many_lattice_rows_parallel_to_it():
    picture = photographed(ideal("hexagonal", 10, (900, 512)), 0.2)
    assert_masks(with_info_bar(picture, top=856), np.s_[856:])


@SAVED
@pytest.mark.parametrize("paper", [0, 90, 200, 255])
@pytest.mark.parametrize("top", [0, HEIGHT - 44])
def test_info_bars(picture, top, paper, quality):
    assert_masks(saved(with_info_bar(picture, top, paper), quality), np.s_[top : top + 44])


@pytest.mark.parametrize("pattern", ["stripe", "square", "hexagonal"])
def test_an_info_bar_under_a_perfect_lattice(pattern):
    film = ideal(pattern, 14, SHAPE, orientation=20)
    image = with_info_bar(np.uint8(128 + 40 * film))
    assert_masks(image, np.s_[-44:])
    assert estimate_wavelength(image).wavelength == pytest.approx(14, rel=0.005)


@SAVED
@pytest.mark.parametrize("paper", [0, 255])
@pytest.mark.parametrize("width", [1, 3, 20])
def test_frames(picture, width, paper, quality):
    image = saved(np.pad(picture, width, constant_values=paper), quality)
    sides = np.s_[:width], np.s_[-width:], np.s_[:, :width], np.s_[:, -width:]
    assert_masks(image, *sides, slack=0)


def test_a_blank_line_along_one_side(picture):
    picture[:, -1] = 255
    assert_masks(picture, np.s_[:, -1], slack=0)


def test_an_info_bar_inside_a_frame(picture):
    image = np.pad(with_info_bar(picture), 5, constant_values=255)
    assert_masks(image, np.s_[:5], np.s_[-49:], np.s_[:, :5], np.s_[:, -5:])


@SAVED
@pytest.mark.parametrize("gap", [0, 6])
def test_a_colour_bar_without_labels(picture, gap, quality):
    picture[:, -24 - gap :] = 255
    picture[:, -24:] = np.linspace(255, 0, HEIGHT)[:, None]
    assert_masks(saved(picture, quality), np.s_[:, -24 - gap :], slack=4)


@pytest.mark.parametrize("location", ["right", "bottom"])
def test_a_plotted_figure(picture, location):
    figure = Figure((7, 6), 100)
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    figure.colorbar(axes.imshow(picture, "gray"), location=location, label="height (nm)")
    canvas.draw()
    left, bottom, right, top = axes.get_window_extent().extents.round().astype(int)
    margins = np.s_[: 599 - top], np.s_[601 - bottom :], np.s_[:, : left - 1], np.s_[:, right + 1 :]
    assert_masks(np.array(canvas.buffer_rgba()), *margins)


@SAVED
@pytest.mark.parametrize("paper", [0, 255])
@pytest.mark.parametrize(("top", "left"), [(0, 0), (10, 400), (345, 12), (356, 412)])
def test_scale_boxes(picture, top, left, paper, quality):
    box = np.s_[top : top + 44, left : left + 100]
    picture[box] = paper
    picture[top + 31 : top + 36, left + 10 : left + 90] = 255 - paper
    image = lettered(picture, top + 6, left + 22, "200 nm", 255 - paper)
    assert_masks(saved(image, quality), box, slack=8)


@SAVED
def test_a_scale_bar_and_label_on_a_dim_specimen(picture, quality):
    dim = picture // 4 + 40
    dim[380:385, 400:490] = 255
    image = lettered(dim, 354, 412, "200 nm", 255, size=20)
    assert_masks(saved(image, quality), np.s_[361:385, 400:490], slack=6)


@pytest.mark.parametrize("pattern", ["stripe", "square", "hexagonal"])
@pytest.mark.parametrize("wavelength", [4, 9.3, 32, 90])
@pytest.mark.parametrize("orientation", [0, 2, 45, 90])
def test_ideal_and_two_tone_lattices_are_kept(pattern, wavelength, orientation):
    film = ideal(pattern, wavelength, SHAPE, orientation=orientation)
    for image in film, film > 0, film > 0.8 * film.max(), film.clip(-0.3, 0.3):
        assert find_annotations(image) == []


@SAVED
@pytest.mark.parametrize("limits", [(0, 255), (0, 128), (128, 255), (127, 128)])
def test_saturated_areas_are_kept(picture, limits, quality):
    stretched = np.interp(picture, limits, (0, 255)).astype(np.uint8)
    assert find_annotations(saved(stretched, quality)) == []


@pytest.mark.parametrize("level", [0, 128, 255])
@pytest.mark.parametrize("part", [np.s_[-60:], np.s_[:, :50], np.s_[-50:, -120:]])
def test_a_flat_part_of_the_specimen_is_kept(picture, part, level):
    picture[part] = level
    assert find_annotations(picture) == []


def test_a_patterned_field_on_a_flat_substrate_is_kept(labyrinth):
    assert find_annotations(np.pad(labyrinth, 150)) == []


def test_a_mask_overrides_the_search(picture):
    stripes = np.uint8(128 + 100 * ideal("stripe", 7, (40, WIDTH), orientation=90))
    image = np.vstack([with_info_bar(picture, top=0), stripes])
    only_stripes = np.indices(image.shape)[0] >= HEIGHT
    assert estimate_wavelength(image, mask=only_stripes).wavelength == pytest.approx(7, rel=0.01)


def test_a_huge_lazy_frame_is_read_only_at_its_edges_and_middle(picture):
    read, bar = set(), with_info_bar(picture.copy())

    def block(block_id=None):
        read.add(block_id)
        return bar if block_id[0] == 49 else picture

    frame = da.map_blocks(block, chunks=((HEIGHT,) * 50, (WIDTH,) * 50), meta=picture[:0, :0])
    assert find_annotations(frame) == [np.s_[50 * HEIGHT - 44 : 50 * HEIGHT, 0 : 50 * WIDTH]]
    assert len(read) <= 49
