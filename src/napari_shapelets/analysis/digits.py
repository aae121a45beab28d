"""Numbers as a reader should see them: with no more digits than they deserve."""

import math

# An error that starts with 1 or 2 keeps a second digit, or rounding would change it by a fifth.
_TWO_DIGITS_BELOW = 2.95
# No micrograph is calibrated better than this, however small the scatter.
_MOST_DIGITS = 5


def significant(value: float, digits: int = 3) -> str:
    """At least so many significant digits, without an exponent.

    >>> significant(0.012345), significant(1234.5)
    ('0.0123', '1,234')
    """
    if not value or not math.isfinite(value):
        return f"{value:g}"
    return _to_place(value, min(_leading_place(value) - digits + 1, 0))


def plus_minus(value: float, error: float | None = None) -> str:
    """A value and its standard error, both rounded at the error's first or second digit.

    Without an error (None, NaN or 0), the value gets three significant digits.

    >>> plus_minus(39.2871, 0.0432), plus_minus(1234.5, 118), plus_minus(0.8234)
    ('39.29 ± 0.04', '1,230 ± 120', '0.823')
    """
    if not error or not math.isfinite(error) or not math.isfinite(value):
        return significant(value)
    place = _leading_place(error)
    if error < _TWO_DIGITS_BELOW * 10.0**place:
        place -= 1
    if value:
        place = max(place, _leading_place(value) - _MOST_DIGITS + 1)
    return f"{_to_place(value, place)} ± {_to_place(max(error, 10.0**place), place)}"


def _leading_place(value: float) -> int:
    """The power of ten of the first digit."""
    return math.floor(math.log10(abs(value)))


def _to_place(value: float, place: int) -> str:
    return f"{round(value, -place):z,.{max(-place, 0)}f}"
