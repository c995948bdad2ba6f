"""Writes the meshes that playback.py reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data import attributes
from ..fields.values import Values

Versions = Sequence[Values]  # of one mesh: for the viewport, and for renders if that differs


def write(mesh: Any, frames: Sequence[Versions], packed: str, color_type: str) -> None:
    """The mesh must have a vertex for each value."""
    every = [values for versions in frames for values in versions]
    sizes = [len(values.distance) for values in every]
    signs = [sign for versions in frames for sign in (1, -1)[: len(versions)]]
    columns = [np.column_stack([v.distance, v.normalized, v.weight]) for v in every]
    attributes.write(mesh, packed, "FLOAT_VECTOR", np.concatenate(columns))
    attributes.write(mesh, "reached", "BOOLEAN", np.concatenate([v.reached for v in every]))
    attributes.write(mesh, "count", "INT", np.multiply(sizes, signs, dtype=np.int32).repeat(sizes))
    if colors := [values.color for values in every if values.color is not None]:
        attributes.write(mesh, "color", color_type, np.concatenate(colors))
    if directions := [values.direction for values in every if values.direction is not None]:
        attributes.write(mesh, "direction", "FLOAT_VECTOR", np.concatenate(directions))
    else:
        attributes.remove(mesh, "direction")
    mesh.update_tag()


def size(versions: Versions) -> int:
    return sum(len(values.distance) for values in versions)
