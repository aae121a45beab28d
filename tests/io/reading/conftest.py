import numpy as np
import pytest

from napari_shapelets.io.reading import is_micrograph, read
from napari_shapelets.utils.errors import InputError


@pytest.fixture
def picture():
    """Not square and without symmetry, so that a flip or a transposition shows."""
    return np.random.default_rng(0).integers(0, 256, (24, 40), np.uint8)


@pytest.fixture
def check_truncation():
    """Cut anywhere, a file is refused by name, unless only bytes after its pixels are lost."""

    def check(path):
        whole, expected = path.read_bytes(), read(path).data
        cut = path.with_stem("cut")
        refusals = []
        for length in np.linspace(0, len(whole) - 1, 16).astype(int):
            cut.write_bytes(whole[:length])
            assert is_micrograph(cut)
            try:
                np.testing.assert_array_equal(read(cut).data, expected)
            except InputError as error:
                refusals.append(str(error))
        assert len(refusals) >= 12
        for message in refusals:
            assert cut.name in message
            assert any(cause in message for cause in ("truncated", "damaged", "empty"))

    return check
