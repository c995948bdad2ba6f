"""Solvers that are ready, by the hash of all that they were built from."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Protocol, TypeVar, cast

from .. import preferences
from ..core.util import memory


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_T = TypeVar("_T", bound=Sized)
measurers: OrderedDict[str, Sized] = OrderedDict()  # the most recently used comes last


def get(key: str, build: Callable[[], _T]) -> _T:
    measurers[key] = measurers.pop(key) if key in measurers else build()
    return cast(_T, measurers[key])


def trim() -> None:
    limit = preferences.get("cache_megabytes") * 1e6
    while sum(measurer.nbytes for measurer in measurers.values()) > limit:
        measurers.popitem(last=False)


def _drop_idle() -> None:
    while len(measurers) > 1:
        measurers.popitem(last=False)


def register() -> None:
    memory.reclaimers.add(_drop_idle)


def unregister() -> None:
    memory.reclaimers.discard(_drop_idle)
