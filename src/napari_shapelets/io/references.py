"""Saved references: NumPy archives of plain arrays, with a JSON header.

Format 1 holds the paper's vectors. Format 2 holds the pooled ones beside them.
"""

import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..neighbours.search import MOST_VECTORS
from ..shapelets.pooled.vectors import EXTRA_COMPONENTS
from ..shapelets.reference import Reference
from ..shapelets.responses import checked_orders
from ..utils.arrays import checked_spacing
from ..utils.errors import InputError
from ..utils.memory import fits_in_memory
from .atomic import PathLike, expanded, replacing

FORMAT, VERSION = "napari-shapelets reference", 2

_LENGTH_TOLERANCE = 0.01  # Of a unit vector: far more than rounding, far less than damage.
_INCONSISTENT = "Its contents do not agree with one another. Save it again."


def save_reference(reference: Reference, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a reference from `make_reference`. By convention the name ends in ``.npz``."""
    if not isinstance(reference, Reference):
        raise InputError("Only a Reference can be saved. Use make_reference(responses, labels).")
    arrays: dict[str, Any] = {
        "vectors": reference.vectors.astype("<f4"),
        "classes": reference.classes.astype("<i4"),
    }
    if reference.pooled_vectors is not None and reference.pooled_classes is not None:
        arrays["pooled_vectors"] = reference.pooled_vectors.astype("<f4")
        arrays["pooled_classes"] = reference.pooled_classes.astype("<i4")
    header = {
        "format": FORMAT,
        "version": VERSION if "pooled_vectors" in arrays else 1,
        "orders": reference.orders,
        "wavelength": reference.wavelength,
        "spacing": reference.spacing,
    }
    with replacing(path, overwrite) as staging, staging.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def load_reference(path: PathLike) -> Reference:
    """Read a saved reference, to give to `response_distance` or `analyze` for any image."""
    path = expanded(path)
    try:
        return _read(path)
    except InputError as error:
        raise InputError(f"Cannot use the reference {path}. {error}") from error
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot open the reference {path}: {reason}. Check the path.") from error
    except Exception as error:  # Damaged bytes can make a parser raise anything.
        raise InputError(
            f"{path} is not a saved reference, or is damaged. Choose a file that was written by "
            "the dock's Save… button, `napari-shapelets reference` or save_reference()."
        ) from error


def _read(path: Path) -> Reference:
    with zipfile.ZipFile(path) as archive:
        if not fits_in_memory(4 * sum(member.file_size for member in archive.infolist())):
            raise InputError("It is too large for the free memory. Save a smaller one.")
    with np.load(path, allow_pickle=False) as arrays:
        header = json.loads(str(arrays["header"]))
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        if header["version"] > VERSION:
            raise InputError(
                f"It has format version {header['version']}, and this release reads up to "
                f"{VERSION}. Update napari-shapelets."
            )
        orders, wavelength = checked_orders(header["orders"]), float(header["wavelength"])
        vectors, classes = _checked(arrays["vectors"], arrays["classes"], len(orders))
        pooled: tuple[NDArray, ...] = ()
        if header["version"] >= 2:
            components = len(orders) + EXTRA_COMPONENTS
            pooled = _checked(arrays["pooled_vectors"], arrays["pooled_classes"], components)
    of_unit_length = np.allclose(np.linalg.norm(vectors, axis=1), 1, atol=_LENGTH_TOLERANCE)
    if not (of_unit_length and 0 < wavelength < math.inf):
        raise InputError(_INCONSISTENT)
    spacing = checked_spacing(header["spacing"])
    return Reference(vectors, classes, orders, wavelength, spacing, *pooled)


def _checked(vectors: NDArray, classes: NDArray, components: int) -> tuple[NDArray, NDArray]:
    if not (
        0 < len(classes) <= MOST_VECTORS
        and (vectors.shape, classes.ndim) == ((len(classes), components), 1)
        and (vectors.dtype.kind, classes.dtype.kind) == ("f", "i")
        and np.isfinite(vectors).all()
        and 0 < classes.min() <= classes.max() <= np.iinfo(np.int32).max
    ):
        raise InputError(_INCONSISTENT)
    return np.ascontiguousarray(vectors, np.float32), classes.astype(np.int32)
