"""Solvers that are ready, by the hash of all that they were built from."""

from collections import OrderedDict
from typing import TYPE_CHECKING

from .. import preferences
from ..core.util import memory

if TYPE_CHECKING:
    from .solve import Measurer

measurers: OrderedDict[str, "Measurer"] = OrderedDict()  # the most recently used comes last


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
