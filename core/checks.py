"""Turns what callers pass into plain arrays and numbers, or says what is wrong with it."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints


def positions(values: ArrayLike | None, name: str) -> Floats:
    """A new (n, 3) float64 array from rows of two or three finite coordinates."""
    array = _numbers(values, name, "fiu")
    if array.size == 0:
        return np.empty((0, 3))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(f"{name} must have shape (n, 3) or (n, 2), not {array.shape}")
    result = np.zeros((len(array), 3))
    result[:, : array.shape[1]] = array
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
        raise ValueError(f"{name} must have shape (n, {width}), not {array.shape}")
    return _indices(array, name, count)


def selection(values: ArrayLike | None, name: str, count: int) -> Ints:
    """Vertex indices from one index, a collection of them, or a boolean mask."""
    array = np.atleast_1d(_numbers(values, name, "fiub"))
    if array.ndim != 1 and array.size:
        raise ValueError(
            f"{name} must be a flat list of indices or a mask, not shape {array.shape}"
        )
    if array.dtype != bool:
        return _indices(array.ravel(), name, count)
    if len(array) != count:
        raise ValueError(f"{name} is a mask of {len(array)} values, but there are {count} vertices")
    return np.flatnonzero(array)


def positive(value: object, name: str, *, finite: bool = True) -> float:
    """A number above 0."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not number > 0 or (finite and number == np.inf):
        raise ValueError(f"{name} must be a {'finite ' * finite}number above 0, not {value!r}")
    return number


def flag(value: object, name: str) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def _numbers(values: object, name: str, kinds: str) -> np.ndarray:
    if values is None:
        return np.empty(0)
    try:
        array = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length") from error
    if array.size and array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold numbers, not values of type {array.dtype}")
    return array


def _indices(array: np.ndarray, name: str, count: int) -> Ints:
    if array.dtype.kind == "f":
        _refuse(array != np.floor(array), array, name, "is not a whole number")
    if array.size and (array.min() < 0 or array.max() >= count):
        _refuse(array < 0, array, name, "is negative")
        _refuse(array >= count, array, name, f"is out of range for {count} vertices")
    return np.array(array, dtype=np.intp, order="C")


def _refuse(bad: np.ndarray, array: np.ndarray, name: str, reason: str) -> None:
    if bad.any():
        place = np.unravel_index(bad.argmax(), bad.shape)
        raise ValueError(f"{name}[{place[0]}]: index {array[place]} {reason}")
