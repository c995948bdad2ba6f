"""Turns what callers pass into plain arrays and numbers, or says what is wrong with it."""

import sys
import warnings
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import memory, misreadings
from .arrays import Floats, Ints

_BYTES_PER_LISTED = 48  # NumPy makes a Python number of each value in a range
_MOST_AXES = 4  # no input has more, and a list may hold itself
_MOST_STRETCH = 1e6  # of a grid's cells: beyond it, rounding makes heat's equations singular


def vertices(values: ArrayLike, name: str = "vertices", *, any_width: bool = False) -> Floats:
    """positions(), of which there must be some."""
    points = positions(values, name, any_width=any_width)
    if not len(points):
        raise ValueError(f"{name} is empty")
    return points


def positions(values: ArrayLike | None, name: str, *, any_width: bool = False) -> Floats:
    """A new (n, 3) float64 array from rows of two or three finite coordinates."""
    array = _numbers(values, name, "fiu")
    if array.size == 0:
        return np.empty((0, 3))
    may_be_wide = any_width and array.shape[:1] not in ((2,), (3,))
    if array.ndim != 2 or array.shape[1] < 2 or (array.shape[1] > 3 and not may_be_wide):
        advice = _advice(array, name, (3, 2))
        raise ValueError(f"{name} must have shape (n, 3) or (n, 2), not {array.shape}{advice}")
    memory.require_bytes(9 * len(array) * max(array.shape[1], 3), f"{len(array):,} {name}")
    result = np.array(array, dtype=float, order="C")
    if array.shape[1] == 2:
        result = np.pad(result, ((0, 0), (0, 1)))
    if not np.isfinite(result).all():
        row = np.isfinite(result).all(axis=1).argmin()
        raise ValueError(f"{name}[{row}] has a NaN or infinite coordinate: {array[row].tolist()}")
    return result


def index_rows(values: ArrayLike | None, name: str, width: int, count: int) -> Ints:
    """A new (n, width) array of vertex indices."""
    array = _numbers(values, name, "fiu")
    if array.size == 0:
        return np.empty((0, width), dtype=np.intp)
    if array.ndim != 2 or array.shape[1] != width:
        advice = _advice(array, name, (width,))
        if array.size % (width + 1) == 0 and (array.ravel()[:: width + 1] == width).all():
            advice = f". Leave the counts out: {name}.reshape(-1, {width + 1})[:, 1:]"
        raise ValueError(f"{name} must have shape (n, {width}), not {array.shape}{advice}")
    rows = _indices(array, name, count)
    if width > 2 and (rows[:, 0] == width - 1).all():
        sizes = np.full(len(rows), width)
        misreadings.refuse_leading_counts(rows.ravel(), sizes, name, is_surface=False)
    return rows


def elements(values: ArrayLike, name: str, width: int, points: Floats) -> Ints:
    """index_rows(), which must also make sense of the `points`."""
    rows = index_rows(values, name, width, len(points))
    misreadings.refuse_numbering_from_one(points, rows.ravel(), np.full(len(rows), width), name)
    return rows


def polygons(faces: Any, points: Floats) -> tuple[Ints, Ints]:
    """The faces' vertex indices end to end, and how many each face has."""
    flat: Any
    if isinstance(faces, np.ndarray) and faces.ndim == 2 and faces.dtype != object:
        flat, sizes = _numbers(faces, "faces", "fiu").ravel(), np.full(len(faces), faces.shape[1])
    else:
        require_room(faces, "faces", 3 * _BYTES_PER_LISTED)
        try:
            faces = list(faces)
            sizes = np.fromiter(map(len, faces), dtype=np.intp)
            memory.require_bytes(_BYTES_PER_LISTED * sizes.sum(dtype=float), "These faces")
            flat = list(chain.from_iterable(faces))
        except TypeError as error:
            raise ValueError(
                "faces must hold a list of vertex indices for each face, with no counts"
            ) from error
        if sizes.max(initial=0) > 3 and {set, frozenset} & set(map(type, faces)):
            raise ValueError("faces must list their vertices in order, which a set does not")
    if (sizes < 3).any():
        raise ValueError(f"faces[{(sizes < 3).argmax()}] has fewer than 3 vertices")
    corners = _numbers(flat, "faces", "fiu")
    if corners.ndim != 1:
        raise ValueError("faces must hold a flat list of vertex indices for each face")
    corners = _indices(corners, "faces", len(points), np.arange(len(sizes)).repeat(sizes))
    if len(sizes):
        misreadings.refuse_leading_counts(corners, sizes, "faces", is_surface=True)
        misreadings.refuse_transposed_faces(corners, sizes)
        misreadings.refuse_numbering_from_one(points, corners, sizes, "faces")
    return corners, sizes.astype(np.intp)


def per_vertex(values: ArrayLike, name: str, count: int) -> Floats:
    """A new (count,) array with no NaN."""
    array = _numbers(values, name, "fiu").astype(float)
    if array.shape != (count,):
        raise ValueError(
            f"{name} must have one value for each of {count} vertices, not shape {array.shape}"
        )
    if np.isnan(array).any():
        raise ValueError(f"{name}[{np.isnan(array).argmax()}] is NaN")
    return array


def per_source(values: ArrayLike, name: str, count: int) -> Floats:
    """A new (count,) or (count, k) array of finite numbers."""
    array = np.atleast_1d(_numbers(values, name, "fiub")).astype(float)
    if array.ndim > 2 or len(array) != count or not array.size:
        raise ValueError(
            f"{name} must have a number or a row for each of {count} sources, "
            f"not shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name}[{np.argwhere(~np.isfinite(array))[0, 0]}] is NaN or infinite")
    return array


def costs(values: ArrayLike, count: int) -> Floats:
    """A number above 0, or inf, for each vertex, from as many or from one."""
    array = per_vertex(np.full(count, values) if np.isscalar(values) else values, "cost", count)
    if (bad := array <= 0).any():
        raise ValueError(f"cost[{bad.argmax()}] must be above 0, not {array[bad.argmax()]}")
    return array


def finite_numbers(values: ArrayLike, name: str) -> Floats:
    array = np.atleast_1d(_numbers(values, name, "fiu")).astype(float)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a finite number or a flat list of them")
    return array


def grid_mask(values: ArrayLike) -> np.ndarray:
    """The obstacles, which include the masked cells of a masked array."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.filled(True)
    array = _numbers(values, "mask", "fiub")
    if array.ndim not in (2, 3):
        raise ValueError(f"mask must be a 2D or 3D array, not shape {array.shape}")
    memory.require_bytes(3 * array.size, f"{array.size:,} cells", "Use a coarser grid")
    if array.dtype != bool and not ((array == 0) | (array == 1)).all():
        raise ValueError("mask must hold only True and False. Compare an image with a threshold")
    if array.all():
        raise ValueError("mask has no open cell: True marks the obstacles")
    return array.astype(bool)


def spacings(values: ArrayLike, axes: int) -> Floats:
    array = finite_numbers(values, "spacing")
    if len(array) not in (1, axes) or (array <= 0).any():
        raise ValueError(f"spacing must be one number above 0, or {axes} of them, not {values!r}")
    if array.max() / _MOST_STRETCH > array.min():
        raise ValueError(f"spacing may differ between axes by {_MOST_STRETCH:,.0f} times at most")
    return np.resize(array, axes)


def whole_number(value: object, name: str, least: int) -> int:
    if not isinstance(value, int | np.integer) or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def selection(values: ArrayLike | None, name: str, count: int, of: str = "vertices") -> Ints:
    """Vertex indices from one index, a collection of them, or a boolean mask."""
    if isinstance(values, np.ma.MaskedArray) and values.dtype == bool:
        values = values.filled(False)
    array = np.atleast_1d(_numbers(values, name, "fiub"))
    if array.ndim != 1 and array.size:
        raise ValueError(
            f"{name} must be a flat list of indices or a mask, not shape {array.shape}"
        )
    if array.dtype != bool:
        misreadings.refuse_mask_of_numbers(array, name, count, of)
        misreadings.refuse_position(array, name)
        return _indices(array.ravel(), name, count, of=of)
    if len(array) != count:
        raise ValueError(f"{name} is a mask of {len(array)} values, but there are {count} {of}")
    return np.flatnonzero(array)


def cells(values: ArrayLike | None, shape: tuple[int, ...]) -> ArrayLike | None:
    """Sources on a grid, in a form for selection()."""
    array = _numbers(np.ma.getdata(values) if np.ma.isMA(values) else values, "sources", "fiub")
    if array.shape == shape and array.dtype == bool:
        return np.ma.ravel(values)
    flatten = f"np.ravel_multi_index(cell, {shape})"
    if array.ndim > 1 and array.size:
        raise ValueError(
            f"sources must be a boolean mask of shape {shape} or flat indices, not {array.dtype} "
            f"of shape {array.shape}. Pass image != 0, or {flatten}"
        )
    if isinstance(values, tuple) and len(array) == len(shape) and (array < shape).all():
        message = f"sources={values} is read as {len(shape)} flat indices. Pass a list if it is,"
        warnings.warn(f"{message} or {flatten} for one cell", stacklevel=4)
    return values


def positive(value: object, name: str, *, finite: bool = True) -> float:
    """A number above 0."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    number = np.nan if isinstance(value, bool) else _real(value)
    if not number > 0 or (finite and number == np.inf):
        raise ValueError(f"{name} must be a {'finite ' * finite}number above 0, not {value!r}")
    return number


def number(value: object, name: str) -> float:
    """Any but NaN."""
    if np.isnan(_real(value)):
        raise ValueError(f"{name} must be a number, not {value!r}")
    return _real(value)


def not_negative(value: object, name: str) -> float:
    return 0.0 if isinstance(value, Real) and value == 0 else positive(value, name)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def require_room(values: object, what: str, bytes_each: int) -> None:
    """Before they are copied: a range or a broadcast array can stand for any number of them."""
    memory.require_bytes(bytes_each * length(values), f"{length(values):,} {what}", "Use fewer")


def length(values: Any) -> int:
    """len(), or 1 for what has none."""
    try:
        return len(values)
    except TypeError:
        return 1
    except OverflowError:
        return sys.maxsize


def _count(values: object) -> int:
    """How many numbers some nested lists hold, going by the first of each."""
    if isinstance(values, np.ndarray):
        return values.size
    count = 1
    for _ in range(_MOST_AXES):
        count *= length(values)
        if not (isinstance(values, list | tuple) and values):
            break
        values = values[0]
    return count


def _real(value: object) -> float:
    """NaN for what is no number. An integer too large for a float is infinite."""
    try:
        return float(value) if isinstance(value, Real) else np.nan
    except OverflowError:
        return -np.inf if isinstance(value, Real) and value < 0 else np.inf


def _numbers(values: object, name: str, kinds: str) -> np.ndarray:
    if values is None:
        return np.empty(0)
    if not isinstance(values, np.ndarray):
        count = _count(values)
        memory.require_bytes(_BYTES_PER_LISTED * count, f"{count:,} values of {name}", "Use fewer")
    try:
        array = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length") from error
    if 0 in array.strides:  # broadcast, so its first copy is the first that takes any room
        memory.require_bytes(2 * array.nbytes, f"{array.size:,} values of {name}", "Use fewer")
    if array.size and array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold numbers, not values of type {array.dtype}")
    # A mask over inf or NaN hides nothing that would be taken for a value.
    if (
        np.ma.is_masked(values)
        and (hidden := np.ma.getmaskarray(values) & np.isfinite(array)).any()
    ):
        raise ValueError(
            f"{name}[{np.argwhere(np.atleast_1d(hidden))[0, 0]}] is masked. Leave the masked "
            f"entries out, or say what they stand for with {name}.filled(value)"
        )
    return array


def _advice(array: np.ndarray, name: str, widths: tuple[int, ...]) -> str:
    """For an array that does not have rows of one of these widths."""
    if array.ndim == 2 and len(array) in widths:
        return f". If it is transposed, pass {name}.T"
    if array.ndim == 1 and len(array) % widths[0] == 0:
        return f". If it is flat, pass np.reshape({name}, (-1, {widths[0]}))"
    return ""


def _indices(
    array: np.ndarray, name: str, count: int, rows: Ints | None = None, of: str = "vertices"
) -> Ints:
    """`rows` tells which of the caller's rows each entry came from, if not its own."""

    def refuse(bad: np.ndarray, reason: str) -> None:
        if bad.any():
            place = np.unravel_index(bad.argmax(), bad.shape)
            row = place[0] if rows is None else rows[place[0]]
            raise ValueError(f"{name}[{row}]: index {array[place]} {reason}")

    memory.require_bytes(9 * array.size, f"{len(array):,} {name}")
    if array.dtype.kind == "f":
        refuse(array != np.floor(array), "is not a whole number")
    if array.size and (array.min() < 0 or array.max() >= count):
        refuse(array < 0, "is negative")
        from_one = ". Indices start at 0: subtract 1" * bool(array.min() and array.max() == count)
        refuse(array >= count, f"is out of range for {count} {of}{from_one}")
    return np.array(array, dtype=np.intp, order="C")
