"""The direction in which a field's distance grows."""

import numpy as np

from ..core.tangents.frames import unit
from ..core.util.arrays import Floats
from ..core.util.progress import Steps
from ..errors import plain_errors
from . import cache
from .reading import Query
from .solve import PreparedShape


def away(query: Query, distance: Floats) -> Steps[Floats]:
    """Unit tangents in the object's own space, as Blender's nodes want them. Or else 0."""
    shape_input = query.main.shape_input
    prepared = PreparedShape.for_distance(query.main)
    found = yield from plain_errors(prepared.tangents.away(distance, shape_input.cost))
    cache.trim()
    return unit(prepared.vertices.back(found.T).T @ np.linalg.pinv(shape_input.stretch))
