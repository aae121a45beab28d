"""The supported formats, and telling which one a file is in.

AFMReader is not used for the AFM formats: it cannot list a file's channels, gives one pixel size
for both axes, and removes the process's loguru handlers when imported.
"""

import atexit
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path
from tempfile import mkdtemp

from ...utils.errors import InputError, install_hint
from . import asylum, converter, electron, gwyddion, jpk, nanoscope, npy, pictures, text, tiff
from .channel import Channel
from .limits import COPY_AGAIN

_SIGNATURE_BYTES = 128
_TIFF_SIGNATURE = rb"II[*+]\0|MM\0[*+]"
_NANOSCOPE_SIGNATURE = rb"\\\*(EC File|Force file|File) list"


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """In lower case; they may hold the wildcards of `fnmatch`, as in napari's manifest."""
    channels: Callable[[Path], list[Channel]]
    signature: bytes | None = None
    """A pattern for the first bytes, if the format has fixed ones."""
    optional_library: str | None = None
    shared_suffixes: tuple[str, ...] = ()
    """Those that other programs use too, so that they count only with the signature."""
    needs_suffix: bool = False
    """Whether the signature is too short, or too common, to tell a file by."""

    def fits(self, start: bytes) -> bool:
        return self.signature is not None and bool(re.match(self.signature, start, re.DOTALL))


def _converted(name: str, suffixes: str, signature: bytes | None, shared: str = "") -> Format:
    own, others = tuple(suffixes.split()), tuple(shared.split())
    return Format(name, own, converter.channels, signature, shared_suffixes=others)


def _rosetta(name: str, suffixes: str, channels: Callable, signature: bytes, module: str) -> Format:
    return Format(name, tuple(suffixes.split()), channels, signature, f"rsciio.{module}")


TEXT = Format("text", (".txt", ".csv", ".tsv", ".asc", ".dat", ".xyz"), text.channels)
# The first that fits is taken, so the particular stands before the general.
FORMATS = (
    _converted("JEOL SPM", "", rb"II\*\0(.{26}JEOL SPM|\xd4\x17\0\0\0\x04)", ".tif .tiff"),
    Format("TIFF", (".tif", ".tiff", ".btf", ".tf8"), tiff.channels, _TIFF_SIGNATURE),
    Format("PNG", (".png",), pictures.channels, rb"\x89PNG"),
    Format("JPEG", (".jpg", ".jpeg"), pictures.channels, rb"\xff\xd8\xff"),
    Format("BMP", (".bmp",), pictures.channels, rb"BM.{12}.\0\0\0"),
    Format("NPY", (".npy",), npy.channels, rb"\x93NUMPY"),
    Format(
        "Nanoscope",
        (".spm",),
        nanoscope.channels,
        _NANOSCOPE_SIGNATURE,
        shared_suffixes=(".[0-9][0-9][0-9]", ".di"),
    ),
    # A spreadsheet takes the quotes off an export's header, which then starts as a scan's does.
    Format("text", (), text.channels, _NANOSCOPE_SIGNATURE, shared_suffixes=(".txt", ".csv")),
    Format("Gwyddion", (".gwy",), gwyddion.channels, rb"GWYP"),
    Format("JPK", (".jpk", ".jpk-qi-image"), jpk.channels, _TIFF_SIGNATURE),
    Format(
        "Igor",
        (".ibw",),
        asylum.channels,
        rb"[\x01-\x05]\0|\0[\x01-\x05]",
        "igor2.binarywave",
        needs_suffix=True,
    ),
    Format(
        "DigitalMicrograph",
        (".dm3", ".dm4"),
        electron.gatan_channels,
        rb"\0\0\0(\x03.{4}|\x04.{8})\0\0\0[\0\x01]",
        "rsciio.digitalmicrograph",
    ),
    Format("MRC", (".mrc", ".mrcs"), electron.mrc_channels, None, "rsciio.mrc"),
    _rosetta("EMD", ".emd", electron.emd_channels, rb"\x89HDF", "emd"),
    _rosetta("TIA", ".ser", electron.tia_channels, rb"II\x97\x01", "tia"),
    _rosetta("TIA", ".emi", electron.tia_index_channels, rb"JK\0\x02", "tia"),
    _rosetta(
        "Digital Surf",
        ".sur",
        electron.surface_channels,
        rb"DIGITAL SURF|DSCOMPRESSED",
        "digitalsurf",
    ),
    Format(
        "Phenom",
        (".elid",),
        electron.phenom_channels,
        rb"BZh|\x1f\x8b",
        "rsciio.phenom",
        needs_suffix=True,
    ),
    Format("JEOL", (), electron.jeol_channels, rb"4\0\0\0JED", "rsciio.jeol", (".img",)),
    _converted("Gwyddion 1", ".gwy", rb"GWYO"),
    _converted("Gwyddion Simple Field", ".gsf", rb"Gwyddion Simple Field"),
    _converted("Nanosurf", ".nid .ezd", rb"\[DataSet\]"),
    _converted("Nanonis", ".sxm", rb":NANONIS_VERSION:"),
    _converted(
        "WSxM",
        "",
        rb"WSxM file copyright[^\n]*\n\s*SxM Image file",
        ".top .stp .tom .ch[0-9] .ch[0-9][0-9]",
    ),
    _converted("NT-MDT", ".mdt", rb"\x01\xb0\x93\xff"),
    _converted("Keysight", "", rb"fileType +Image", ".mi"),
    _converted("Image Metrology", ".bcr .bcrf", rb"f\0?i\0?l\0?e\0?f\0?o\0?r\0?m\0?a\0?t\0? \0?="),
    _converted("RHK", ".sm2 .sm3 .sm4", None),
    _converted("Seiko", ".xqd .xqt .xqp", None),
    _converted("Omicron", ".z_flat .z_mtrx", None),
    _converted("Olympus LEXT", ".lext", None),
    _converted("Createc", "", rb"\[Param(eter|et32|co32)\]\s+DAC-Type", ".dat"),
    _converted("ISO 28600", ".spm", rb"ISO/TC 201 SPM"),
    TEXT,
)


def named_formats(path: Path) -> list[Format]:
    """The formats that a file's suffix promises."""

    def ends_in(suffixes: tuple[str, ...]) -> bool:
        return any(fnmatchcase(path.suffix.lower(), suffix) for suffix in suffixes)

    return [
        kind
        for kind in FORMATS
        if ends_in(kind.suffixes) or (ends_in(kind.shared_suffixes) and kind.fits(_start(path)))
    ]


def reader_for(path: Path) -> Callable[[Path], list[Channel]]:
    """What lists a file's channels, with its library loaded. The contents outrank the suffix."""
    start = _start(path)
    if not start:
        raise InputError(f"It is empty. {COPY_AGAIN}")
    named = named_formats(path)
    # A format with no signature of its own may be built on another's, as LEXT is on TIFF.
    candidates = [
        *(kind for kind in named if kind.fits(start)),
        *(kind for kind in named if kind.channels is converter.channels and not kind.signature),
        *(kind for kind in FORMATS if kind.fits(start) and not kind.needs_suffix),
        *(kind for kind in named if not kind.signature),
    ]
    if not candidates:
        return _any_other_format
    try:
        if candidates[0].optional_library:
            _import(candidates[0].optional_library)
    except ImportError as error:
        raise InputError(
            f"{candidates[0].name} files need the optional `formats` extra. "
            + install_hint("formats")
        ) from error
    return candidates[0].channels


def _import(library: str) -> None:
    try:
        import_module(library)
    except RuntimeError:  # It has Numba keep compiled code, and no usual place can be written to.
        import numba

        folder = numba.config.CACHE_DIR = mkdtemp()  # type: ignore[attr-defined]
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        import_module(library)


def _any_other_format(path: Path) -> list[Channel]:
    """Gwyddion knows over a hundred more, and tells them by their contents."""
    try:
        return converter.channels(path)
    except (converter.UnknownFormatError, converter.NoConverterError) as error:
        if named := named_formats(path):
            raise InputError(
                f"Its contents are not in {named[0].name} format: it is truncated, or another "
                f"kind of file with this suffix. {COPY_AGAIN}"
            ) from error
        raise InputError(
            "Neither its suffix nor its contents are those of a supported format. "
            "Export it as TIFF, as a text matrix or as .gwy."
        ) from error


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES)
