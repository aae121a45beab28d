"""Opening micrographs, with their pixel size."""

from .micrograph import Micrograph, file_spacing, is_micrograph, read, read_channels

__all__ = ["Micrograph", "file_spacing", "is_micrograph", "read", "read_channels"]
