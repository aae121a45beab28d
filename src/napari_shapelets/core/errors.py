"""What the package raises and warns. Every message names the cause and the remedy."""


class InputError(ValueError):
    """An image, file or setting cannot be used as it is."""


class NoPatternError(InputError):
    """The image has no repeating pattern, so it has no wavelength."""


class ShapeletWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""
