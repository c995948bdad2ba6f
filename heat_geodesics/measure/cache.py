"""Solvers that are ready, by the hash of all that they were built from."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Protocol, TypeVar, cast

import numpy as np

from .. import preferences
from ..core.util import memory


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_T = TypeVar("_T", bound=Sized)
prepared_shapes: OrderedDict[str, Sized] = OrderedDict()  # the most recently used comes last


def get(key: str, build: Callable[[], _T]) -> _T:
    prepared_shapes[key] = prepared_shapes.pop(key) if key in prepared_shapes else build()
    return cast(_T, prepared_shapes[key])


def digest(*parts: object) -> str:
    found = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        if isinstance(part, np.ndarray):
            found.update(repr(part.shape).encode())
            found.update(np.ascontiguousarray(part).ravel().view(np.uint8).data)
        else:
            found.update(repr(part).encode())
    return found.hexdigest()


def trim() -> None:
    limit = preferences.get("cache_megabytes") * 1e6
    while sum(prepared.nbytes for prepared in prepared_shapes.values()) > limit:
        prepared_shapes.popitem(last=False)


def _drop_idle() -> None:
    while len(prepared_shapes) > 1:
        prepared_shapes.popitem(last=False)


def register() -> None:
    memory.reclaimers.add(_drop_idle)


def unregister() -> None:
    memory.reclaimers.discard(_drop_idle)
