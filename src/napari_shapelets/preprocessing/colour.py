"""From colour pixels to one value per pixel.

Brightness will do for grey, and for palettes that brighten steadily. A palette such as jet is
brightest in the middle, so its brightness would show each period of a pattern twice. Brightness
and the common palettes are therefore judged by how well each accounts for the image's colours.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage
from scipy.cluster.vq import vq

from ..utils.errors import warn

Decoder: TypeAlias = Callable[[NDArray], NDArray[np.float32]]

# JPEG's brightness and two colour differences. It keeps the first sharp, and blurs the others.
_TO_YCC = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]]).T
_CHANNEL_WEIGHTS = np.array([2, 1, 1])
# Standard deviations, in pixels, of that blur at high and at ordinary quality.
_JPEG_BLURS = (0.9, 1.3)
_COMMON = ("jet", "turbo", "rainbow", "hsv", "coolwarm", "Spectral")
_RARE = (
    *("gist_rainbow", "nipy_spectral", "gist_ncar", "brg", "terrain", "gist_earth", "ocean"),
    *("RdYlBu", "RdYlGn", "RdBu", "RdGy", "bwr", "seismic", "BrBG", "PiYG", "PRGn", "PuOr"),
)
# Some palette always passes near blurred colours, so a rare one has to fit clearly better.
_HANDICAPS = dict.fromkeys(_COMMON, 1.0) | dict.fromkeys(_RARE, 1.3)
# Colours are judged in random patches, which are wide enough to be blurred as JPEG does.
_PATCH_SIDE, _PATCH_TRIALS, _MOST_PATCHES = 16, 256, 48
# Steps from black to white, each with a mean colour of its own.
_BRIGHTNESS_BANDS = 48
# Steps of each primary in the table from colour to value.
_TABLE_SIDE = 64

# Distances between colours are in YCbCr, where black to white is 1 and red is 0.53 from grey.
# Nearer than this to grey, a colour is compression noise.
_NEUTRAL = 0.03
# A misfit that rounding and compression explain, and one that they never do.
_NEGLIGIBLE_MISFIT = 0.012
_WORST_MISFIT = 0.09
# A colour this far from a palette was not drawn with it.
_OFF_PALETTE = 0.2
# Brightness this far from mid-grey is black or white lettering.
_BLACK_OR_WHITE = 0.3

# The share of neighbouring pixels that a palette may tear apart before the user is warned.
_MOST_SEAMS = 0.01
# A fit is good if it leaves less than this share of what there was to explain.
_MOST_UNEXPLAINED = 0.7
# The image is in colour if this share of its textured patches are. Labels colour fewer.
_FEWEST_COLOURED = 1 / 3
# The circle of hues is cut at red unless that makes the image this many times rougher.
_ROUGHER_AT_RED = 1.2
# Floats up to this run from 0 to 1, with some overshoot from resampling.
_BRIGHTEST_UNIT_FLOAT = 1.5


def colour_decoder(sample: NDArray) -> Decoder:
    """How to turn any block of the image that `sample` is from into values.

    Parameters
    ----------
    sample
        (rows, columns, 2 to 4): the image, or full-resolution parts of it.

    Returns
    -------
    callable
        Takes (..., 2 to 4) pixels and gives float32 values on the scale of the channels, NaN
        where transparent. It treats each pixel alone, and can be sent to a Dask worker.

    Warns
    -----
    ShapeletWarning
        If the colours neither follow the brightness nor can be mapped back to values.
    """
    has_alpha = sample.shape[-1] in (2, 4)
    # Some software pads RGB with a fourth channel of zeros, which hides nothing.
    if has_alpha and not sample[..., -1].any():
        has_alpha = bool((sample == sample[0, 0]).all())
    decode = _grey if sample.shape[-1] == 2 else _rgb_decoder(_patches(sample, has_alpha))
    return partial(_where_opaque, decode) if has_alpha else decode


def _where_opaque(decode: Decoder, pixels: NDArray) -> NDArray[np.float32]:
    values = decode(pixels)
    values[pixels[..., -1] == 0] = np.nan
    return values


def _grey(pixels: NDArray) -> NDArray[np.float32]:
    return pixels[..., 0].astype(np.float32)


def _brightness(pixels: NDArray) -> NDArray[np.float32]:
    # Written as differences from green, so that grey keeps its exact value.
    green = pixels[..., 1].astype(np.float32)
    values = green.copy()
    with np.errstate(invalid="ignore"):
        for primary in (0, 2):
            difference = np.subtract(pixels[..., primary], green, dtype=np.float32)
            difference *= np.float32(_TO_YCC[primary, 0])
            values += difference
    return values


def _looked_up(table: NDArray, white: float, pixels: NDArray) -> NDArray[np.float32]:
    index = np.zeros(pixels.shape[:-1], np.int32)
    for primary in range(3):
        level = np.multiply(pixels[..., primary], _TABLE_SIDE / white, dtype=np.float32)
        index *= _TABLE_SIDE
        index += np.fmin(np.fmax(level, 0), _TABLE_SIDE - 1).astype(np.int32)
    values = table[index] * np.float32(white)
    if pixels.dtype.kind == "f":
        values[~np.isfinite(pixels[..., :3]).all(axis=-1)] = np.nan
    return values


def _patches(sample: NDArray, has_alpha: bool) -> NDArray:
    """(count, side, side, RGB), from places with no transparent or NaN pixel."""
    side = min(_PATCH_SIDE, *sample.shape[:2])
    windows = sliding_window_view(sample, (side, side), axis=(0, 1))
    rows, columns = np.random.default_rng(0).integers(windows.shape[:2], size=(_PATCH_TRIALS, 2)).T
    patches = np.moveaxis(windows[rows, columns], 1, -1).astype(float)
    usable = np.isfinite(patches).all(axis=(1, 2, 3))
    if has_alpha:
        usable &= patches[..., 3].all(axis=(1, 2))
    return patches[usable][..., :3]


def _rgb_decoder(patches: NDArray) -> Decoder:
    """Brightness, unless the colours lie nearer to a known palette than to a function of it."""
    brightest = patches.max(initial=0)
    white = (
        1
        if brightest <= _BRIGHTEST_UNIT_FLOAT
        else 255
        if brightest <= 256
        else max(brightest, 65535)
    )
    colours = _coloured(patches / white @ _TO_YCC)
    if colours is None:
        return _brightness
    misfit = _misfit(colours, _following_brightness(colours))
    if misfit < _NEGLIGIBLE_MISFIT:
        return _brightness
    fits = {name: _misfit(colours, _palette(name)[_nearest(colours, name)]) for name in _HANDICAPS}
    name = min(fits, key=lambda name: fits[name] * _HANDICAPS[name])
    if misfit <= fits[name] * _HANDICAPS[name]:
        variation = np.linalg.norm(colours[..., 1:].std(axis=(0, 1, 2)))
        if misfit > np.clip(_MOST_UNEXPLAINED * variation, _NEUTRAL, _WORST_MISFIT):
            _warn("its palette is not a known one, so the brightness is used as it is")
        return _brightness
    positions = _nearest(colours, name)
    start = _first_hue(positions) if name == "hsv" else 0
    if (
        fits[name] > min(_MOST_UNEXPLAINED * misfit, _WORST_MISFIT)
        or _seams(colours, (positions - start) % 256) > _MOST_SEAMS
    ):
        _warn(f"the nearest known palette, {name}, gives the values only roughly")
    return partial(_looked_up, _table(name, start), white)


def _warn(outcome: str) -> None:
    warn(
        "The image is in false colour whose brightness does not rise with the value, and "
        f"{outcome}. The period may come out halved, and defects may be spurious. "
        "Open the instrument's own file, or export it in grey, as PNG or TIFF."
    )


def _coloured(colours: NDArray) -> NDArray | None:
    """The patches that show the specimen in colour; None if it is grey, whatever its labels."""
    textured = np.ptp(colours, axis=(1, 2)).any(axis=-1)
    chroma = np.linalg.norm(colours[..., 1:], axis=-1)
    coloured = textured & ((chroma > _NEUTRAL).mean(axis=(1, 2)) > 0.5)
    in_colour = coloured.sum() > _FEWEST_COLOURED * textured.sum()
    return colours[coloured][:_MOST_PATCHES] if in_colour else None


def _following_brightness(colours: NDArray) -> NDArray:
    """The colours that the pixels would have if their brightness decided it."""
    brightness, *differences = colours.reshape(-1, 3).T
    band = (brightness * _BRIGHTNESS_BANDS).astype(int).clip(0)
    counts = np.bincount(band)
    levels, *means = (
        np.bincount(band, each)[counts > 0] / counts[counts > 0]
        for each in (brightness, *differences)
    )
    expected = [brightness, *(np.interp(brightness, levels, mean) for mean in means)]
    return np.stack(expected, axis=-1).reshape(colours.shape)


def _misfit(colours: NDArray, expected: NDArray) -> float:
    """The root-mean-square difference, allowing for JPEG's blur and for a few labels."""
    errors = []
    for blur in (0, *_JPEG_BLURS):
        saved = expected.copy()
        saved[..., 1:] = ndimage.gaussian_filter(expected[..., 1:], blur, axes=(1, 2))
        by_patch = np.sort(((colours - saved) ** 2).sum(axis=-1).mean(axis=(1, 2)))
        errors.append(by_patch[: 1 + len(by_patch) * 5 // 6].mean())
    return float(np.sqrt(min(errors)))


@lru_cache(len(_HANDICAPS))
def _palette(name: str) -> NDArray:
    from matplotlib import colormaps

    return colormaps[name](np.linspace(0, 1, 256))[:, :3] @ _TO_YCC


def _nearest(colours: NDArray, name: str) -> NDArray:
    """The position, 0 to 255, of each colour along a palette."""
    positions, _ = vq(colours.reshape(-1, 3) * _CHANNEL_WEIGHTS, _palette(name) * _CHANNEL_WEIGHTS)
    return positions.reshape(colours.shape[:-1])


def _first_hue(positions: NDArray) -> int:
    """Where to cut the circle of hues: at red, unless another cut makes a smoother image."""
    roughness = np.array([np.mean(np.diff((positions - cut) % 256) ** 2) for cut in range(256)])
    if roughness[0] <= _ROUGHER_AT_RED * roughness.min():
        return 0
    # Smoothing finds the middle of a run of unused hues.
    return int(np.argmin(ndimage.gaussian_filter1d(roughness, 8, mode="wrap", truncate=16)))


def _seams(colours: NDArray, positions: NDArray) -> float:
    """The fraction of neighbouring pixels that look alike, yet get very different values."""
    alike = np.linalg.norm(np.diff(colours, axis=2), axis=-1) < _OFF_PALETTE
    return float(np.mean(alike & (np.abs(np.diff(positions, axis=2)) > np.ptp(positions) / 2)))


@lru_cache(4)
def _table(name: str, start: int) -> NDArray[np.float32]:
    """The value, 0 to 1, of each cell of the RGB cube."""
    colours = (np.indices((_TABLE_SIDE,) * 3).reshape(3, -1).T + 0.5) / _TABLE_SIDE @ _TO_YCC
    positions = np.concatenate([_nearest(part, name) for part in np.split(colours, _TABLE_SIDE)])
    # The greys of an info bar and its lettering stay grey, so that it is still recognised as one.
    chroma = np.linalg.norm(colours[:, 1:], axis=-1)
    nearest = _palette(name)[positions]
    distance = np.linalg.norm((colours - nearest) * _CHANNEL_WEIGHTS, axis=-1)
    tinted = np.linalg.norm(nearest[:, 1:], axis=-1) > _NEUTRAL
    grey = (chroma < _NEUTRAL / 2) & (tinted | (distance > _OFF_PALETTE / 2))
    nearly_black_or_white = (chroma < 2 * _NEUTRAL) & (
        np.abs(colours[:, 0] - 0.5) > _BLACK_OR_WHITE
    )
    annotation = grey | (nearly_black_or_white & (distance > _OFF_PALETTE))
    return np.where(annotation, colours[:, 0], (positions - start) % 256 / 255).astype(np.float32)
