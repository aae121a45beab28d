"""Finding what an instrument or an export has drawn over the specimen."""

from .arrays import Array


def find_annotations(frame: Array) -> list[tuple[slice, slice]]:
    """The (rows, columns) rectangles of a 2-D frame that hold an info bar, frame or scale box."""
    return []
