"""The formats that Gwyddion's converter turns into its own, in a process apart.

It is preferred to SurfaceTopography, which reads fewer of them and needs 19 other packages. It is
never asked about an electron microscope's TIFF, whose pixel size it can get wrong.
"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from ...utils.errors import InputError, install_hint
from . import gwyddion
from .channel import Channel, loaded
from .limits import COPY_AGAIN, require_length, require_memory

_LONGEST_HEADER = 1 << 16
_OLD_GWYDDION = b"GWYOGwyContainer\0"
_WSXM_BYTES = {b"double": 8, b"float": 4}


class NoConverterError(InputError):
    """The converter is not installed."""


class UnknownFormatError(InputError):
    """The converter does not recognise the file."""


def channels(path: Path) -> list[Channel]:
    require_length(path, _stated_length(path))
    require_memory((path.stat().st_size,), 4)  # It makes doubles of 16-bit samples.
    with TemporaryDirectory() as folder:
        converted = Path(folder, "converted.gwy")
        importer = _convert(path.absolute(), converted)
        if importer is None:
            return []
        # An importer masks the pixels that were never measured; a user masks anything.
        found = gwyddion.channels(converted, masks_are_holes=importer != "gwyfile")
        return [loaded(each.load(), each.spacing, each.name) for each in found]


def _stated_length(path: Path) -> int:
    """For the two formats whose importers would read on past the end of a truncated file."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
    if start.startswith(_OLD_GWYDDION):
        size = start.removeprefix(_OLD_GWYDDION)[:4]
        return len(_OLD_GWYDDION) + 4 + int.from_bytes(size, "little")
    if start.startswith(b"WSxM"):
        header = start.partition(b"[Header end]")[0]
        fields = dict(re.findall(rb"(rows|columns|Data Type): *(\w+)", header))
        pixels = int(fields.get(b"rows", 0)) * int(fields.get(b"columns", 0))
        return len(header) + pixels * _WSXM_BYTES.get(fields.get(b"Data Type", b""), 2)
    return 0


def _convert(path: Path, converted: Path) -> str | None:
    """The name of the importer that read the file; None if it found no data there."""
    # `gwyddionpy.load` would drop the masks, and take any ".gwy" for the present format.
    try:
        import gwyddionpy
    except ImportError as error:
        raise NoConverterError(
            f"Its format needs the optional `formats` extra. {install_hint('formats')}"
        ) from error
    try:
        return gwyddionpy.run_converter(path, converted) or ""
    except gwyddionpy.ConverterNotFoundError as error:
        raise NoConverterError(
            "Its format needs Gwyddion's converter, which is not installed and is not built for "
            "every kind of computer. Open it in Gwyddion, and save it as .gwy."
        ) from error
    except gwyddionpy.ConversionError as error:
        said = re.search(r"cannot load '.*?': (.*)", str(error))
        reason = (said[1] if said else str(error))[:200].strip()
        if "No module can load" in reason:
            raise UnknownFormatError(
                f"Gwyddion does not recognise it: it is truncated, or of a new kind. {COPY_AGAIN}"
            ) from error
        if "no (usable) data" in reason:
            return None
        raise InputError(
            f"It is truncated, or a variant that Gwyddion cannot read ({reason}). {COPY_AGAIN}"
        ) from error
