"""Opening micrographs, with their pixel size."""

from .electron import parts_of
from .micrograph import Micrograph, file_spacing, is_micrograph, read
from .sidecars import sidecars_of

__all__ = ["Micrograph", "file_spacing", "is_micrograph", "parts_of", "read", "sidecars_of"]
