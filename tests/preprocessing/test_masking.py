"""What is planted on a film is left out, and nothing else is."""

import io

import dask.array as da
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import napari_shapelets as ns
from napari_shapelets.patterns import ideal, photographed, simulated
from napari_shapelets.preprocessing.terraces import join_terraces
from napari_shapelets.preprocessing.texture import grown, has_pattern, in_blocks

SIDE = 320
SHAPE = SIDE, SIDE
ROWS, COLUMNS = np.indices(SHAPE)
PATTERNS = pytest.mark.parametrize("pattern", ["stripe", "hexagonal"])


def crystal(pattern="stripe", wavelength=12, noise=0.3, seed=0, **options):
    """Heights are in standard deviations of this pattern."""
    film = ideal(pattern, wavelength, SHAPE, **{"orientation": 23, **options})
    return film / film.std() + np.random.default_rng(seed).normal(0, noise, SHAPE)


def grey(film, darkest=40, brightest=215):
    return np.interp(film, np.percentile(film, [0.1, 99.9]), [darkest, brightest]).astype(np.uint8)


def jpeg(picture):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=75)
    return np.asarray(Image.open(file))


def assert_leaves_out(image, planted, slack=4, share=1.0):
    """That share of what was planted is masked, and nothing further than `slack` pixels from it."""
    mask = ns.analysis_mask(image)
    assert (~mask[planted]).mean() >= share
    assert mask[~ndimage.maximum_filter(planted, 2 * slack + 1)].all()


def assert_flawless(image, wavelength=12):
    summary = ns.analyze(image).summary
    assert summary["wavelength_px"] == pytest.approx(wavelength, rel=0.02)
    assert summary["defect_count"] == 0
    assert summary["ordered_fraction"] > 0.95


def turned(picture, degrees, fill=0):
    def rotate(image, level):
        return ndimage.rotate(image, degrees, reshape=False, order=1, cval=level)

    return rotate(picture, fill), rotate(np.ones(SHAPE), 0) == 0


@pytest.mark.parametrize("degrees", [2, 30])
@pytest.mark.parametrize("fill", [0, 128, 255])
def test_the_corners_of_a_turned_picture(degrees, fill):
    assert_leaves_out(*turned(grey(crystal()), degrees, fill), share=0.98)


def test_corners_are_found_in_a_jpeg_and_round_a_clipped_film():
    picture, corners = turned(grey(crystal()), 25, 255)
    assert_leaves_out(jpeg(picture), corners, share=0.98)
    clipped = grey(crystal("hexagonal").clip(0), 0, 255)
    assert_leaves_out(*turned(clipped, 25), slack=12, share=0.98)


FILLS = {
    "round field": np.hypot(ROWS - 160, COLUMNS - 160) > 150,
    "stopped within a line": ROWS * SIDE + COLUMNS > 200 * SIDE + 77,
    "drift": (ROWS < 9) | (COLUMNS >= SIDE - 14),
    "missing tile": (ROWS < 120) & (COLUMNS < 120),
}


@pytest.mark.parametrize("name", FILLS)
def test_fill_is_left_out_and_adds_no_defects(name):
    image = np.where(FILLS[name], 0, grey(crystal(), 150, 190))
    assert_leaves_out(image, FILLS[name])
    assert_flawless(image)


def test_a_marker_for_no_data_does_not_swamp_heights_in_metres():
    image = np.where(FILLS["drift"], np.finfo(np.float32).min, crystal() * 1e-9).astype(np.float32)
    assert_flawless(image)


def test_repeated_lines_are_fill():
    film = crystal()
    film[250:] = film[250]
    assert_leaves_out(film, ROWS > 250, slack=0)


@PATTERNS
def test_fill_is_still_found_after_levelling(pattern):
    film = np.where(ROWS < 200, crystal(pattern) + 7.3, 3.1)
    assert_leaves_out(ns.level_scan_lines(film), ROWS >= 200)


@pytest.mark.parametrize("lazy", [False, True])
def test_each_frame_of_a_stack_has_its_own_mask(lazy):
    picture = grey(crystal(dislocations=[(150, 140, 113)]), 120, 180)
    stack = np.stack([ndimage.shift(picture, (12 * i, -9 * i), order=0) for i in range(3)])
    stack[0, 60:70, 250:260] = 0
    result = ns.analyze(da.from_array(stack, (2, 100, 170)) if lazy else stack)
    for mask, frame in zip(result.mask, stack, strict=True):
        assert not mask[frame == 0].any()
        assert mask[~ndimage.maximum_filter(frame == 0, 7)].all()
    assert result.table["defect_count"].tolist() == [1, 1, 1]


def test_a_lazy_stack_reads_a_sample_and_then_only_the_frame_that_is_wanted():
    read, film = set(), crystal()[None]

    def load(block_id=None):
        read.add(block_id[0])
        return film

    mask = ns.analysis_mask(da.map_blocks(load, chunks=((1,) * 99, SIDE, SIDE), meta=film[:0]))
    assert len(read) == 3
    read.clear()
    assert mask[7].compute().all()
    assert read == {7}


def domes(count, radius, seed=1):
    centres = np.random.default_rng(seed).uniform(20, SIDE - 20, (count, 2))
    squares = np.min([(ROWS - row) ** 2 + (COLUMNS - column) ** 2 for row, column in centres], 0)
    return np.sqrt((1 - squares / radius**2).clip(0))


@PATTERNS
@pytest.mark.parametrize(
    ("count", "radius", "height"), [(6, 8, 60), (6, 8, 9), (6, 8, -15), (25, 4, 20), (1, 35, 30)]
)
def test_dust_and_pits(pattern, count, radius, height):
    dust = domes(count, radius)
    assert_leaves_out(np.where(dust > 0, height * dust, crystal(pattern)), dust > 0.6, slack=20)


@PATTERNS
@pytest.mark.parametrize("height", [20, 60])
def test_dust_neither_hides_the_pattern_nor_counts_as_defects(pattern, height):
    dust = domes(6, 8)
    assert_flawless(np.where(dust > 0, height * dust, crystal(pattern)))


def test_dust_on_a_bowed_scan_in_any_unit():
    dust = domes(6, 8)
    film = crystal() + 25 * dust + 0.1 * ROWS + 3e-4 * COLUMNS**2
    assert_leaves_out(film, dust > 0.6, slack=12)
    for same in film * 1e-9, film + 1e7, -film:
        assert np.mean(ns.analysis_mask(same) != ns.analysis_mask(film)) < 1e-4


@PATTERNS
def test_terrace_steps(pattern):
    island = ndimage.gaussian_filter(1.0 * (np.hypot(ROWS - 60, COLUMNS - 100) < 150), 2)
    film = crystal(pattern) + 10 * island
    assert_leaves_out(film, abs(island - 0.5) < 0.2, slack=16)
    assert_flawless(film)


def test_tall_terraces_are_one_grain_with_no_bare_ground():
    islands = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 30) > 0
    film = crystal("hexagonal", 10) + 100 * ndimage.gaussian_filter(1.0 * islands, 2)
    with pytest.warns(ns.ShapeletWarning, match="left out"):
        summary = ns.analyze(film).summary
    assert (summary["defect_count"], summary["grain_count"]) == (0, 1)
    assert summary["bare_fraction"] < 0.02


def test_terraces_are_joined_and_a_mere_cut_through_a_tilted_film_changes_nothing():
    film = np.where(ROWS % 100 > 93, np.nan, crystal() + 0.05 * ROWS).astype(np.float32)
    assert join_terraces(film) is film
    joined = join_terraces(film + np.float32([0, 40, 15, -20])[ROWS // 100])
    assert np.nanstd(joined - film) < 0.5


@pytest.mark.parametrize("share", [1e-4, 1e-2])
def test_hot_and_dead_pixels_are_left_out_singly(share):
    rng = np.random.default_rng(2)
    faulty = rng.random(SHAPE) < share
    film = crystal() + faulty * rng.uniform(15, 500, SHAPE) * rng.choice([-1, 1], SHAPE)
    assert_leaves_out(film, faulty, slack=0)
    assert_flawless(film)


@PATTERNS
@pytest.mark.parametrize("height", [5, -40])
def test_scars(pattern, height):
    scars = np.zeros(SHAPE, bool)
    scars[40, 30:200] = scars[95:97, 100:] = scars[170:173, 10:90] = scars[260] = True
    film = crystal(pattern) + height * scars
    assert_leaves_out(film, scars, slack=32)
    assert ns.analysis_mask(film)[~scars.any(1)].all()
    assert_flawless(film)


def lettering(pen, ink):
    pen.text((40, 130), "(c) 210 C, 6 h", ink, ImageFont.load_default(26))


def arrow(pen, ink):
    pen.line((60, 260, 130, 190), ink, 4)
    pen.polygon([(145, 175), (118, 186), (134, 202)], ink)


def scale_bar(pen, ink):
    pen.rectangle((110, 250, 210, 255), ink)
    pen.text((120, 222), "200 nm", ink, ImageFont.load_default(22))


def drawn(picture, draw, ink):
    image, stencil = Image.fromarray(picture), Image.new("L", SHAPE)
    draw(ImageDraw.Draw(image), ink)
    draw(ImageDraw.Draw(stencil), 255)
    return np.array(image), np.array(stencil) > 127


@pytest.mark.parametrize("draw", [lettering, arrow, scale_bar])
@pytest.mark.parametrize("ink", [0, 255])
@pytest.mark.parametrize("limits", [(100, 140), (40, 215)], ids=["dim", "contrasty"])
def test_ink(draw, ink, limits):
    image, inked = drawn(grey(crystal(), *limits), draw, ink)
    assert_leaves_out(image, inked, slack=12, share=0.95)
    assert_leaves_out(jpeg(image), inked, slack=12, share=0.8)


def test_lettering_adds_no_defects():
    assert_flawless(drawn(grey(crystal(), 90, 130), lettering, 255)[0])


def test_coloured_ink_on_a_grey_picture():
    image, inked = drawn(np.dstack([grey(crystal(), 0, 255)] * 3), arrow, (255, 0, 0))
    assert_leaves_out(image, inked, slack=8)
    stack = np.stack([image, image[::-1]])
    lazy = ns.analysis_mask(da.from_array(stack, (1, 100, 100, 1)))
    np.testing.assert_array_equal(lazy, ns.analysis_mask(stack))


@pytest.mark.parametrize("content", ["spectrum", "close-up"])
@pytest.mark.parametrize(("top", "left", "outline"), [(0, 220, 0), (210, 10, 2)])
def test_insets(content, top, left, outline):
    film = crystal()
    picture, side = grey(film), 100 - 2 * outline
    if content == "spectrum":
        inset = grey(np.log1p(abs(np.fft.fftshift(np.fft.fft2(film))))[110:, 110:] ** 3, 0, 255)
    else:
        inset = ndimage.zoom(picture[:40, :40], 3, order=1)
    pasted = np.zeros(SHAPE, bool)
    pasted[top : top + 100, left : left + 100] = True
    picture[pasted] = np.pad(inset[:side, :side], outline, constant_values=255).ravel()
    assert_leaves_out(picture, pasted, slack=12)
    assert_flawless(picture)


def test_the_film_within_a_drawn_box_is_kept():
    def box(pen, ink):
        pen.rectangle((20, 20, 130, 130), None, ink, 2)

    assert_leaves_out(*drawn(grey(crystal()), box, 255), slack=6)


def test_an_edited_mask_brings_back_what_was_left_out():
    film = crystal() + 20 * domes(4, 8)
    automatic = ns.analyze(film)
    assert not automatic.mask.all()
    np.testing.assert_array_equal(automatic.mask, ns.analysis_mask(film))
    assert ns.analyze(film, mask=automatic.mask).headline == automatic.headline
    assert ns.shapelet_responses(film, 12, mask=True).mask.all()


def dots(centres, heights, radius):
    points = np.zeros(SHAPE)
    points[*np.rint(centres).astype(int).T] = heights
    return ndimage.gaussian_filter(points, radius)


def clean_films():
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 1, SHAPE)
    for pattern in "stripe", "square", "hexagonal":
        for wavelength in 4, 9.3, 32, 70:
            for orientation in 0, 2, 45:
                film = ideal(pattern, wavelength, SHAPE, orientation=orientation)
                name = f"{pattern} {wavelength} at {orientation}"
                yield name, film
                yield f"{name}, two tones", film > 0
                yield f"{name}, sparse", (film > 0.85 * film.max()) + 0.05 * noise
        film = simulated(pattern, 12, SHAPE, steps=150)
        yield f"{pattern} with defects", photographed(film, 0.1)
        yield f"{pattern}, noisy", photographed(film, 2)
        yield f"{pattern}, clipped", jpeg(grey((film + ROWS / 200).clip(0, 1.5), 0, 255))
        yield f"{pattern}, few counts", rng.poisson(0.2 * (film - film.min()))
        yield f"{pattern}, enlarged", photographed(film)[:100, :100].repeat(3, 0).repeat(3, 1)
        yield f"{pattern}, dim in part", film * np.where(COLUMNS < 210, 0.2, 1) + 0.05 * noise
        corner = (ROWS < 120) & (COLUMNS < 120)
        yield f"{pattern} on bare ground", film * corner + 0.15 * noise
        yield f"{pattern} with a bare corner", film * ~corner + 0.15 * noise
    for pitch, radius, unevenness in (40, 1, 0.1), (9, 2.6, 0.7):
        sites = np.mgrid[5 : SIDE - 5 : pitch, 5 : SIDE - 5 : pitch].reshape(2, -1).T
        sites = sites[rng.random(len(sites)) > 0.1]
        film = dots(sites, rng.lognormal(0, unevenness, len(sites)), radius)
        yield f"dots {pitch} apart, with vacancies", film + 0.1 * film.std() * noise
    yield "particles on a blank", dots(rng.uniform(5, SIDE - 5, (30, 2)), 500, 3) + 0.1 * noise
    yield "one edge between two levels", 0.4 * COLUMNS < ROWS - 90
    yield "one disc", np.hypot(ROWS - 150, COLUMNS - 170) < 90
    yield "rough", ndimage.gaussian_filter(noise, 3) ** 3


def test_clean_films_lose_nothing():
    assert [name for name, film in clean_films() if not ns.analysis_mask(film).all()] == []


@pytest.mark.parametrize("seed", range(4))
def test_any_crop_with_any_gaps_gives_a_mask_that_keeps_no_gap(seed):
    rng = np.random.default_rng(seed)
    picture = drawn(turned(grey(crystal() + 9 * domes(5, 6)), 10)[0], lettering, 255)[0]
    for _ in range(15):
        height, width = rng.choice([13, 17, 33, 97, 250], 2)
        image = picture[70 : 70 + height, 60 : 60 + width].astype(float)
        image[rng.random(image.shape) < rng.choice([0, 0.02, 0.6])] = rng.choice([np.nan, np.inf])
        mask = ns.analysis_mask(image)
        assert mask.any()
        assert np.isfinite(image[mask]).all()


def test_blocks_and_growth_agree_with_scipy():
    values = np.random.default_rng(0).random((45, 59))
    for reach in 1, 2, 5, 11:
        marked = values > 0.998
        expected = ndimage.maximum_filter(marked, 2 * reach + 1)
        np.testing.assert_array_equal(grown(marked, reach), expected)
    expected = ndimage.maximum_filter(np.pad(values, (0, 8)), 8)[4:52:8, 4:68:8]
    np.testing.assert_array_equal(in_blocks(np.fmax, values, 8), expected)


def test_a_pattern_is_told_from_noise_of_any_smoothness():
    noise = np.random.default_rng(0).normal(size=SHAPE)
    assert has_pattern(crystal(noise=3))
    assert not has_pattern(crystal(wavelength=40), longest=20)
    assert not any(has_pattern(ndimage.gaussian_filter(noise, blur)) for blur in (0, 1, 3, 8))
