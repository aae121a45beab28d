"""The pixel size in each vendor's TIFF tags.

The standard resolution tags say how large to print the picture, so alone they count for nothing.
"""

import re
from contextlib import suppress
from xml.etree import ElementTree

from tifffile import RESUNIT, TiffFile

from ...utils.arrays import Spacing
from ...utils.units import SMALLEST_PIXEL, nanometres, spacing_or_none
from .sidecars import tescan_lengths

_FEI_XML, _OLYMPUS, _TESCAN = 34683, 33560, 50431
_GATAN_COLUMN_UNIT, _GATAN_ROW_UNIT = 65003, 65004
_GATAN_COLUMN_SIZE, _GATAN_ROW_SIZE = 65009, 65010
_ZEISS_SCREEN_WIDTH = 1024
_FINEST_PRINT = nanometres(1 / 4800, "inch")  # No printer or scanner has more dots to the inch.


def tagged_spacing(tiff: TiffFile, series: int) -> Spacing | None:
    # ImageJ and OME come first, because they hold any calibration made after the acquisition.
    vendors = _fei, _fei_camera, _fei_xml, _zeiss, _olympus, _gatan, _tescan, _tvips, _sightx
    for source in _imagej, _ome, *vendors:
        # Another vendor's file lacks the tag, and a malformed tag is no reason to refuse a picture.
        with suppress(LookupError, TypeError, ValueError, ArithmeticError, ElementTree.ParseError):
            if spacing := spacing_or_none(*source(tiff, series)):
                return spacing
    return None


def _imagej(tiff: TiffFile, series: int) -> Spacing:
    fields = tiff.imagej_metadata or {}

    def length(tag: str, unit: str) -> float:
        pixels, units = tiff.pages.first.tags[tag].value
        size = nanometres(units / pixels, unit)
        # ImageJ turns the dpi of any picture that it opens into a calibration.
        if unit.startswith(("in", "cm")) and size >= _FINEST_PRINT:
            raise ValueError("a print resolution")
        return size

    unit = str(fields["unit"])
    return length("YResolution", str(fields.get("yunit", unit))), length("XResolution", unit)


def _ome(tiff: TiffFile, series: int) -> Spacing:
    root = ElementTree.fromstring(tiff.ome_metadata or "")
    fields = root.findall("{*}Image/{*}Pixels")[series].attrib

    def length(axis: str) -> float:
        key = f"PhysicalSize{axis}"
        return nanometres(fields[key], fields.get(f"{key}Unit", "µm"))

    return length("Y" if "PhysicalSizeY" in fields else "X"), length("X")


def _fei(tiff: TiffFile, series: int) -> Spacing:
    scan = (tiff.fei_metadata or {})["Scan"]
    width = scan["PixelWidth"]
    return nanometres(scan.get("PixelHeight", width), "m"), nanometres(width, "m")


def _fei_camera(tiff: TiffFile, series: int) -> Spacing:
    """The navigation camera scans nothing, and records only its field of view."""
    fields = tiff.fei_metadata or {}
    size = nanometres(fields["IRBeam"]["HFW"], "m") / fields["Image"]["ResolutionX"]
    return size, size


def _fei_xml(tiff: TiffFile, series: int) -> Spacing:
    """Phenom and the newer Thermo Fisher instruments."""
    root = ElementTree.fromstring(tiff.pages.first.tags[_FEI_XML].value)

    def length(*paths: str) -> float:
        element, *_ = (found for path in paths for found in root.iterfind(path))
        prefix = int(element.get("unitPrefixPower", 0))
        return nanometres(element.text, element.get("unit", "m")) * 10**prefix

    return (
        length(".//{*}pixelHeight", ".//{*}BinaryResult/{*}PixelSize/{*}Y"),
        length(".//{*}pixelWidth", ".//{*}BinaryResult/{*}PixelSize/{*}X"),
    )


def _zeiss(tiff: TiffFile, series: int) -> Spacing:
    fields = tiff.sem_metadata or {}
    # Only "Image Pixel Size" refers to the stored image. The others refer to the screen.
    per_pixel = _ZEISS_SCREEN_WIDTH / tiff.pages.first.imagewidth
    for key, factor in (("ap_image_pixel_size", 1), ("ap_pixel_size", per_pixel)):
        _, *length = fields.get(key, ("",))
        # A number with a decimal comma arrives joined to its unit.
        words = " ".join(map(str, length)).split()
        if len(words) == 2 and (size := nanometres(*words) * factor) > 0:
            return size, size
    size = nanometres(fields[""][3], "m") * per_pixel
    return size, size


def _olympus(tiff: TiffFile, series: int) -> Spacing:
    """The tag is on the page of the data, which may follow a preview."""
    own = tiff.series[series].keyframe.tags.valueof(_OLYMPUS)
    fields = own or tiff.sis_metadata or {}
    return nanometres(fields["pixelsizey"], "m"), nanometres(fields["pixelsizex"], "m")


def _gatan(tiff: TiffFile, series: int) -> Spacing:
    tags = tiff.pages.first.tags
    return (
        nanometres(tags[_GATAN_ROW_SIZE].value, tags[_GATAN_ROW_UNIT].value),
        nanometres(tags[_GATAN_COLUMN_SIZE].value, tags[_GATAN_COLUMN_UNIT].value),
    )


def _tescan(tiff: TiffFile, series: int) -> Spacing:
    tag = tiff.pages.first.tags[_TESCAN]
    tiff.filehandle.seek(tag.valueoffset)
    return tescan_lengths(tiff.filehandle.read(tag.count).decode("latin-1"))


def _tvips(tiff: TiffFile, series: int) -> Spacing:
    """The first version of its header has no pixel size, but the resolution is the specimen's."""
    fields = tiff.tvips_metadata or {}
    if fields["Version"] == 1:
        return _print_size(tiff)
    # The header has nm, of which older versions of tifffile make metres.
    unit = "m" if 0 < fields["PixelSizeX"] < SMALLEST_PIXEL else "nm"
    return nanometres(fields["PixelSizeY"], unit), nanometres(fields["PixelSizeX"], unit)


def _sightx(tiff: TiffFile, series: int) -> Spacing:
    """A JEOL TEM's print size over its magnification, which STEM and diffraction lack."""
    description = tiff.pages.first.description
    optics = re.search(r"<ImageFormingSystem>.*?</ImageFormingSystem>", description, re.DOTALL)
    fields = ElementTree.fromstring(optics[0] if optics else "")
    if "<EosMode>eosTEM<" not in description or fields.findtext("ModeString") != "MAG":
        raise ValueError("no magnification")
    magnification = float(fields.findtext("SelectorValue", ""))
    row, column = _print_size(tiff)
    return row / magnification, column / magnification


def _print_size(tiff: TiffFile) -> Spacing:
    """A pixel's size in nm by the standard resolution tags."""
    page = tiff.pages.first
    unit = "inch" if page.resolutionunit == RESUNIT.INCH else "cm"
    across, down = page.resolution
    return nanometres(1 / down, unit), nanometres(1 / across, unit)
