"""Opening micrographs, with their pixel size."""

from .micrograph import Micrograph, file_spacing, is_micrograph, read

__all__ = ["Micrograph", "file_spacing", "is_micrograph", "read"]
