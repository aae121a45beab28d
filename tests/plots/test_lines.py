import numpy as np
import pytest
from matplotlib.figure import Figure
from validation.rough_lines import rough_lines, white

from napari_shapelets import analyze
from napari_shapelets.patterns import ideal
from napari_shapelets.plots.lines import draw_edges, draw_line_defects, draw_roughness_spectrum
from napari_shapelets.plots.theme import PAPER


@pytest.fixture
def axes():
    return Figure().subplots()


def test_overlays_lie_on_the_image_and_keep_its_limits(axes):
    image = ideal("stripe", 12, (160, 240), dislocations=[(60, 170, 90)])
    result = analyze(image)
    axes.imshow(image)
    limits = axes.axis()
    handles = draw_edges(axes, result) + draw_line_defects(axes, result)
    assert len(handles) == 3
    assert axes.axis() == limits
    points = np.vstack(axes.collections[0].get_segments())
    np.testing.assert_allclose(points, result.edges[["column", "row"]])
    for marks in axes.lines:
        np.testing.assert_allclose(marks.get_xydata(), [[170, 60]], atol=12)


def test_the_spectrum_is_drawn_in_the_units_of_the_image(axes):
    rng = np.random.default_rng(0)
    result = analyze(white(rough_lines(rng, 16, (240, 240)).film, rng), spacing=0.1, unit="um")
    draw_roughness_spectrum(axes, PAPER, result)
    (width,) = (line for line in axes.lines if line.get_label() == "width")
    np.testing.assert_allclose(width.get_ydata()[:5], result.roughness_spectrum["width"][:5])
    assert "1/µm" in axes.get_xlabel()


def test_a_film_without_lines_draws_none(axes):
    result = analyze(ideal("hexagonal", 12, (160, 160)))
    assert draw_edges(axes, result) == draw_line_defects(axes, result) == []
    draw_roughness_spectrum(axes, PAPER, result)
    assert [text.get_text() for text in axes.texts] == ["Not measurable"]
