import math

import numpy as np
import pytest

from napari_shapelets.analysis.digits import plus_minus


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (41.27, 3.4, "41 ± 3"),
        (41.27, 1.26, "41.3 ± 1.3"),
        (-0.0004, 0.05, "0.00 ± 0.05"),
        (0, 1.14, "0.0 ± 1.1"),
        (40.000012, 1e-9, "40.000 ± 0.001"),
        (15321, 640, "15,300 ± 600"),
        (0.82341, math.nan, "0.823"),
        (0, 0, "0"),
    ],
)
def test_the_error_decides_the_digits(value, error, text):
    assert plus_minus(value, error) == text


def test_rounding_moves_a_value_by_a_small_part_of_its_error():
    rng = np.random.default_rng(0)
    for value, share in zip(
        10 ** rng.uniform(-6, 6, 300), 10 ** rng.uniform(-3, 0, 300), strict=True
    ):
        error = value * share
        shown = [float(part.replace(",", "")) for part in plus_minus(value, error).split(" ± ")]
        assert shown == pytest.approx([value, error], abs=error / 5)
