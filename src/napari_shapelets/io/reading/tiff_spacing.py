"""The pixel size in each vendor's TIFF tags.

The standard resolution tags say how large to print the picture, so alone they count for nothing.
"""

from contextlib import suppress
from xml.etree import ElementTree

from tifffile import TiffFile

from ...utils.arrays import Spacing
from ...utils.units import nanometres, spacing_or_none

_FEI_XML = 34683
_GATAN_COLUMN_UNIT, _GATAN_ROW_UNIT = 65003, 65004
_GATAN_COLUMN_SIZE, _GATAN_ROW_SIZE = 65009, 65010
_ZEISS_SCREEN_WIDTH = 1024
_FINEST_PRINT = nanometres(1 / 4800, "inch")


def tagged_spacing(tiff: TiffFile, series: int) -> Spacing | None:
    # ImageJ and OME come first, because they hold any calibration made after the acquisition.
    for source in (_imagej, _ome, _fei, _fei_camera, _fei_xml, _zeiss, _olympus, _gatan):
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
    fields = tiff.sis_metadata or {}
    return nanometres(fields["pixelsizey"], "m"), nanometres(fields["pixelsizex"], "m")


def _gatan(tiff: TiffFile, series: int) -> Spacing:
    tags = tiff.pages.first.tags
    return (
        nanometres(tags[_GATAN_ROW_SIZE].value, tags[_GATAN_ROW_UNIT].value),
        nanometres(tags[_GATAN_COLUMN_SIZE].value, tags[_GATAN_COLUMN_UNIT].value),
    )
