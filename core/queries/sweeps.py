"""How the queries that need many distances get them from an engine."""

from collections.abc import Callable
from dataclasses import dataclass

from ..geometry.sources import Sources
from ..util.arrays import Floats, Ints
from ..util.progress import Steps


@dataclass(frozen=True)
class Sweeps:
    """`measure` gives each vertex its distance from a list of sources, and the nearest one's index.

    That need be right only up to a limit, and below a ceiling, if one is given for each vertex.

    Sources can share a query only if there are `places` for their vertices and points, between
    which no distance is less than the straight one. Without, the index is always 0.
    """

    measure: Callable[[list[Sources], float, Floats | None], Steps[tuple[Floats, Ints]]]
    places: Callable[[Sources], Floats] | None = None
