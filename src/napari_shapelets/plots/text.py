"""Users' own text in a figure: file names, groups and titles, in any script."""

import functools
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

from .theme import FONT_SIZE

_FONT = "DejaVu Sans"  # It comes with Matplotlib.


def users_text(text: str, size: float = FONT_SIZE) -> tuple[str, dict[str, Any]]:
    """The text, with "?" for what no installed font can show; and the options to draw it with.

    Those name fonts that have its letters, and keep "$" from starting mathematics.
    """
    text = "".join(each if each.isprintable() or each == "\n" else " " for each in text)
    fonts = {letter: _font_with(letter) for letter in text if letter != "\n"}
    families = list(dict.fromkeys([_FONT, *filter(None, fonts.values())]))
    shown = "".join(letter if fonts.get(letter, _FONT) else "?" for letter in text)
    return shown, {"fontfamily": families, "fontsize": size, "parse_math": False}


def can_be_drawn(text: str) -> bool:
    return users_text(text)[0].count("?") == text.count("?")


def text_width(text: str, size: float, families: list[str] | None = None) -> float:
    """Of one line, in inches."""
    font = FontProperties(family=families, size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def shortened(name: str, most: int) -> str:
    """Names in a series differ at their ends, so the middle gives way."""
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"


@functools.cache
def _font_with(letter: str) -> str | None:
    # Matplotlib lists a condensed font under two weights, and logs a complaint if asked for it.
    fonts = [font for font in fontManager.ttflist if font.stretch == "normal"]
    regular = {font.name for font in fonts if font.weight == 400}
    others = [name for name in regular if not name.startswith("Last Resort")]  # It draws boxes.
    for family in (_FONT, *sorted(others)):
        if get_font(findfont(FontProperties(family=[family]))).get_char_index(ord(letter)):
            return family
    return None
