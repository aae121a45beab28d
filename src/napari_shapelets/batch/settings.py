"""How every image of a batch is to be read and analysed."""

import hashlib
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.inputs import checked_misorientation
from ..analysis.pipeline import analyze
from ..analysis.result import Analysis
from ..io.reading import read
from ..shapelets.reference import Reference
from ..structure.grains import DEFAULT_MISORIENTATION
from ..structure.lattices import checked_lattice
from ..utils.arrays import Spacing, checked_spacing, pixel_size
from ..utils.errors import InputError, warn
from ..utils.tasks import Progress

# As a share: a size that was typed with three digits is the file's own within this.
_SAME_PIXEL_SIZE = 0.01


@dataclass(frozen=True)
class Settings:
    reference: Reference | None = None
    wavelength: float | None = None
    wavelength_unit: str = "px"
    """Or "nm"."""
    pixel_size: float | Spacing | None = None
    """In nm; it overrides the files' own."""
    channel: str | int | None = None
    level: bool = False
    pattern: str | None = None
    misorientation: float = DEFAULT_MISORIENTATION

    def __post_init__(self) -> None:
        if not isinstance(self.reference, Reference | None):
            raise InputError("A batch takes a saved reference. Give load_reference(path).")
        checked_spacing(self.pixel_size)
        checked_lattice(self.pattern)
        checked_misorientation(self.misorientation)

    def record(self) -> dict[str, Any]:
        """All that a result depends on besides its file, as JSON would give it back."""
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.reference is not None:
            parts = self.reference.vectors.tobytes(), repr(self.reference.orders).encode()
            record["reference"] = hashlib.sha256(b"".join(parts)).hexdigest()
        record["pixel_size"] = self.pixel_size and list(checked_spacing(self.pixel_size))
        return {**record, "version": version("napari-shapelets")}

    @classmethod
    def from_record(cls, record: dict[str, Any], reference: Reference | None) -> "Settings":
        """A record has only the digest of its reference, so that must be given again."""
        given = {field.name: record[field.name] for field in fields(cls) if field.name in record}
        settings = cls(**{**given, "reference": reference if record.get("reference") else None})
        if settings.record()["reference"] != record.get("reference"):
            raise InputError("This image was analysed with a saved reference. Choose that one.")
        return settings

    def load(self, path: Path) -> tuple[Any, Spacing | None, float | None]:
        """A file's pixels, their spacing, and the wavelength in the unit of that spacing."""
        micrograph = read(path, channel=self.channel, level=self.level)
        own = micrograph.spacing
        spacing = checked_spacing(self.pixel_size) if self.pixel_size else own
        if spacing and own and not np.allclose(spacing, own, rtol=_SAME_PIXEL_SIZE, atol=0):
            warn(
                f"The pixel size given, {pixel_size(spacing):.4g} nm, replaces this file's own "
                f"{pixel_size(own):.4g} nm. If the file is right, analyse it again without one."
            )
        wavelength = self.wavelength
        if wavelength is not None and self.wavelength_unit == "px":
            wavelength *= pixel_size(checked_spacing(spacing))
        elif wavelength is not None and spacing is None:
            raise InputError(
                "The period is in nm, but this file has no pixel size. "
                "Give the pixel size too, or the period in px."
            )
        return micrograph.data, spacing, wavelength

    def analyze(self, path: Path, progress: Progress | None = None) -> tuple[Analysis, Any]:
        """A file's analysis, and its pixels."""
        image, spacing, wavelength = self.load(path)
        if spacing is None:
            warn("The file has no pixel size, so lengths are in pixels. Give one for nm and µm².")
        result = analyze(
            image,
            wavelength=wavelength,
            spacing=spacing,
            reference=self.reference,
            pattern=self.pattern,
            misorientation=self.misorientation,
            progress=progress,
        )
        return result, image


def options_text(record: dict[str, Any]) -> str:
    """The recorded settings that are not the defaults, such as "pattern stripe; level"."""
    given = {
        field.name: record[field.name]
        for field in fields(Settings)
        if record.get(field.name, field.default) != field.default
    }
    given.pop("wavelength_unit", None)
    if "reference" in given:  # The start of its digest tells two references apart.
        given["reference"] = given["reference"][:8]
    if "wavelength" in given:
        given["wavelength"] = f"{given['wavelength']:g} {record['wavelength_unit']}"
    if "pixel_size" in given:
        sizes = dict.fromkeys(f"{size:g}" for size in given["pixel_size"])
        given["pixel_size"] = f"{'x'.join(sizes)} nm"
    return "; ".join(
        name if value is True else f"{name.replace('_', ' ')} {value}"
        for name, value in given.items()
    )
