"""The supported formats, and telling which one a file is in.

AFMReader is not used for the AFM formats: it cannot list a file's channels, gives one pixel size
for both axes, and removes the process's loguru handlers when imported.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ...utils.errors import InputError, install_hint
from . import asylum, electron, gwyddion, jpk, nanoscope, npy, pictures, text, tiff
from .channel import Channel
from .limits import COPY_AGAIN

_TIFF_SIGNATURE = rb"II[*+]\0|MM\0[*+]"
_INSTALL = install_hint("formats")


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    channels: Callable[[Path], list[Channel]]
    signature: bytes | None = None
    """A pattern for the first bytes, if the format has fixed ones."""
    optional_library: str | None = None

    def fits(self, start: bytes) -> bool:
        return self.signature is not None and bool(re.match(self.signature, start, re.DOTALL))


TEXT = Format("text", (".txt", ".csv", ".tsv", ".asc", ".dat"), text.channels)
NANOSCOPE = Format("Nanoscope", (".spm",), nanoscope.channels, rb"\\\*(EC )?File list")
FORMATS = (
    Format("TIFF", (".tif", ".tiff", ".btf", ".tf8"), tiff.channels, _TIFF_SIGNATURE),
    Format("PNG", (".png",), pictures.channels, rb"\x89PNG"),
    Format("JPEG", (".jpg", ".jpeg"), pictures.channels, rb"\xff\xd8\xff"),
    Format("BMP", (".bmp",), pictures.channels, rb"BM.{12}.\0\0\0"),
    Format("NPY", (".npy",), npy.channels, rb"\x93NUMPY"),
    TEXT,
    NANOSCOPE,
    Format("Gwyddion", (".gwy",), gwyddion.channels, rb"GWYP"),
    Format("JPK", (".jpk", ".jpk-qi-image"), jpk.channels, _TIFF_SIGNATURE),
    Format("Igor", (".ibw",), asylum.channels, rb"[\1-\5]\0|\0[\1-\5]", "igor2.binarywave"),
    Format(
        "DigitalMicrograph",
        (".dm3", ".dm4"),
        electron.gatan_channels,
        rb"\0\0\0[\3\4]",
        "rsciio.digitalmicrograph",
    ),
    Format("MRC", (".mrc", ".mrcs"), electron.mrc_channels, None, "rsciio.mrc"),
    Format("EMD", (".emd",), electron.emd_channels, rb"\x89HDF", "rsciio.emd"),
)


def named_format(path: Path) -> Format | None:
    """The format that a file's suffix promises."""
    suffix = path.suffix.lower()
    # Older Nanoscopes number their files, but so do split archives.
    if re.fullmatch(r"\.\d{3}", suffix) and NANOSCOPE.fits(_start(path)):
        return NANOSCOPE
    return next((each for each in FORMATS if suffix in each.suffixes), None)


def checked_format(path: Path) -> Format:
    """A file's format, once its contents agree with its suffix and its library is loaded."""
    start = _start(path)
    if not start:
        raise InputError(f"It is empty. {COPY_AGAIN}")
    named = named_format(path)
    # Igor's two bytes are too few to tell a file by.
    found = next((each for each in FORMATS if each.fits(start) and each.name != "Igor"), None)
    if named and (named.fits(start) or (found and found.channels is named.channels)):
        return _with_library(named)
    if named and named.signature is None and found is None:
        return _with_library(named)
    if found:
        raise InputError(
            f"Its suffix is wrong: the contents are in {found.name} format. "
            f"Rename it to end in {' or '.join(found.suffixes[:2])}."
        )
    if named:
        raise InputError(
            f"Its contents are not in {named.name} format, so it is damaged or its suffix is "
            f"wrong. {COPY_AGAIN}"
        )
    suffixes = ", ".join(each.suffixes[0] for each in FORMATS)
    raise InputError(
        f"Its suffix is not that of a supported format. Export it as one of {suffixes}."
    )


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _with_library(kind: Format) -> Format:
    try:
        if kind.optional_library:
            import_module(kind.optional_library)
    except ImportError as error:
        raise InputError(
            f"{kind.name} files need the optional `formats` extra. {_INSTALL}"
        ) from error
    return kind
