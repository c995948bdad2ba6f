"""A mesh as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import (
    Bools,
    Floats,
    Ints,
    have_side_in,
    mask_of,
    means_per_group,
    pair_keys,
    ranges,
)
from ..util.boxes import z_order
from ..util.grouping import Groups
from .intrinsic import at_next, at_prev
from .vertex_map import VertexMap


@dataclass(frozen=True)
class Mesh:
    points: Floats  # (n, 3)
    faces: Ints  # (n, 3)
    wires: Ints  # (n, 2)
    cost: Floats | None = None  # per vertex: what a unit of length counts for

    @cached_property
    def elements(self) -> Ints:
        """The faces, then each wire as a triangle that repeats its second end."""
        return (
            np.concatenate([self.faces, self.wires[:, [0, 1, 1]]])
            if len(self.wires)
            else self.faces
        )

    @cached_property
    def used(self) -> Bools:
        """The vertices that are not loose."""
        return mask_of(self.elements, len(self.points))

    def has_edges(self, edges: Ints) -> Bools:
        if not len(edges):
            return np.zeros(0, dtype=bool)
        return mask_of(self.apexes(edges)[0], len(edges))

    def apexes(self, edges: Ints) -> tuple[Ints, Ints]:
        """For each element at each of some edges: the row of the edge, and the third corner."""
        count = len(self.points)
        tails = self.elements[have_side_in(mask_of(edges, count), self.elements)].ravel()
        keys = pair_keys(tails, at_next(tails), count)
        wanted, order = pair_keys(edges[:, 0], edges[:, 1], count), np.argsort(keys)
        low = keys.searchsorted(wanted, "left", order)
        high = keys.searchsorted(wanted, "right", order)
        rows = np.arange(len(edges)).repeat(high - low)
        return rows, at_prev(tails).take(order.take(ranges(low, high - low)))

    def originals(self) -> Ints:
        """For each face, the first that has the same corners."""
        corners = np.sort(self.faces, axis=1)
        order = np.lexsort(corners.T)
        is_first = np.diff(corners[order], axis=0, prepend=-1).any(axis=1)
        originals = np.empty(len(order), dtype=np.intp)
        originals[order] = order[is_first][is_first.cumsum() - 1]
        return originals

    def merged(self, into: Ints) -> "Mesh":
        """Faces and wires use vertex `into[i]` in place of i, which is left loose."""
        cost = None if self.cost is None else means_per_group(into, self.cost, len(into))[into]
        return Mesh(self.points, into.take(self.faces), into.take(self.wires), cost)

    def portion(self, elements: Ints, extra: Ints) -> tuple["Mesh", VertexMap]:
        """Some of the elements and `extra` vertices as a mesh, and the way to its vertices."""
        is_face = elements < len(self.faces)
        faces, wires = (
            self.faces[elements[is_face]],
            self.wires[elements[~is_face] - len(self.faces)],
        )
        wanted = np.concatenate([faces.ravel(), wires.ravel(), extra])
        kept = np.flatnonzero(mask_of(wanted, len(self.points)))
        into = VertexMap.keeping(kept, len(self.points))
        cost = None if self.cost is None else self.cost[kept]
        return Mesh(self.points[kept], into.forward(faces), into.forward(wires), cost), into

    def in_spatial_order(self) -> tuple["Mesh", Ints]:
        """With neighbours close in memory, which speeds up all else; and the new numbers."""
        order = z_order(self.points)
        numbers = np.empty(len(order), dtype=np.intp)
        numbers[order] = np.arange(len(order))
        by_corner = Groups.of(numbers.take(self.faces[:, 0]), len(order)).order
        faces = numbers.take(self.faces.take(by_corner, axis=0))
        cost = None if self.cost is None else self.cost.take(order)
        return Mesh(self.points.take(order, axis=0), faces, numbers.take(self.wires), cost), numbers
