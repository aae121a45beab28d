"""What the lines above the numbers say: the channel's name, and the size of the scan or a pixel."""

import math
import re
from dataclasses import dataclass

from ....utils.arrays import Spacing
from ....utils.units import nanometres, spacing_or_none

# Gwyddion writes its labels in the user's language. The last of each are SPIP's and WSxM's.
_CHANNEL = "channel|kanál|kanal|canal|canale|チャネル|채널|канал"
_WIDTH = "width|šířka|breite|anchura|largeur|larghezza|幅|폭|largura|ширина|x-length|x amplitude"
_HEIGHT = "height|výška|höhe|altura|hauteur|altezza|高さ|높이|высота|y-length|y amplitude"
_LATERAL_UNIT = (
    "lateral units|jednotky rozměrů|_?laterale einheiten|unités latérales|unità laterali|水平単位"
    "|unidades de laterais|единицы горизонтальных размеров|x-unit|unit x"
)
# A spreadsheet that saves the file again quotes a line, or pads it with delimiters.
_FIELD = re.compile(
    r'[\s#"]*(?P<label>.+?)\s*(?:[\[(](?P<unit>\S+)[])]\s*)?'
    r'[:=\N{FULLWIDTH COLON}]\s*(?P<value>.*?)[\s,;|"]*'
)
_LENGTH = re.compile(r"([-+.,\d]+(?:[eE][-+]?\d+)?)\s*([^\s,;/]*)(?:/px|/pixel)?")


@dataclass(frozen=True)
class Header:
    lines: list[str]

    @property
    def name(self) -> str:
        return self._value(_CHANNEL) or "image"

    @property
    def lateral_unit(self) -> str:
        return self._value(_LATERAL_UNIT)

    @property
    def stated_shape(self) -> tuple[int, int] | None:
        rows, columns = self._value("y-pixels|ny"), self._value("x-pixels|nx")
        return (int(rows), int(columns)) if rows.isdecimal() and columns.isdecimal() else None

    def spacing(self, rows: int, columns: int) -> Spacing | None:
        # SPIP's lengths are in nm unless a line says otherwise.
        unit = self.lateral_unit or ("nm" if self._value("x-length") else "")
        row_unit = self._value("y-unit|unit y") or unit
        pixel = self._length("pixel[ _]?size", unit)
        return (
            spacing_or_none(
                self._length(_HEIGHT, row_unit) / rows, self._length(_WIDTH, unit) / columns
            )
            or spacing_or_none(self._length("scale y", row_unit), self._length("scale x", unit))
            or spacing_or_none(pixel, pixel)
        )

    def _length(self, labels: str, default_unit: str) -> float:
        found = _LENGTH.fullmatch(self._value(labels))
        return nanometres(found[1], found[2] or default_unit) if found else math.nan

    def _value(self, labels: str) -> str:
        """With its unit, also if that stands in the label, as in "Width (nm): 500"."""
        for field in filter(None, map(_FIELD.fullmatch, self.lines)):
            if re.fullmatch(labels, field["label"].lower()):
                return field["value"] + (field["unit"] or "")
        return ""


def starts_channel(line: str) -> bool:
    """Whether a comment is the first line of Gwyddion's header."""
    return "#" in line[:2] and bool(re.match(rf'["#\s]+({_CHANNEL})\b', line.lower()))
