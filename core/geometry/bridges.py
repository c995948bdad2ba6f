"""Joins the separate parts of a mesh, with a straight wire at each of their contacts."""

from dataclasses import dataclass, replace

import numpy as np

from ..util import memory
from ..util.arrays import Floats, Ints, interpolate, norms, unit_of
from ..util.grouping import connected_labels
from ..util.progress import Steps, within
from .contacts import ContactSearch
from .insertion import Insertion, inserted
from .mesh import Mesh
from .nearest import nearest_barycentric
from .sources import Sources

_SNAP = 1e-4  # of the smaller part's size: how far a bridge's end moves to an edge or a vertex
_SHORTEST = 1e-8  # of the mesh's size
_BYTES_PER_ELEMENT, _BYTES_PER_CONTACT = 600, 6000


@dataclass(frozen=True)
class Bridged:
    """A mesh with its bridges. Their vertices and wires come after those that it had."""

    given: Mesh
    mesh: Mesh
    insertion: Insertion | None = None  # of their ends, into the distinct elements
    distinct: Ints | None = None  # each given element's number among those

    def moved(self, given: Mesh) -> "Bridged | None":
        """The same bridges on another pose, however long they are there. None for other faces."""
        has_same_faces = np.array_equal(self.given.elements, given.elements)
        if not has_same_faces or len(given.points) != len(self.given.points):
            return None
        if self.insertion is None:
            return Bridged(given, given)
        points = np.column_stack([self.extended(axis) for axis in given.points.T])
        points[len(self.insertion.mesh.points) :] += _SHORTEST * np.ptp(points, axis=0).max()
        cost = None if given.cost is None else self.extended(given.cost)
        return replace(self, given=given, mesh=replace(self.mesh, points=points, cost=cost))

    def sources(self, given: Sources) -> Sources:
        if self.insertion is None:
            return given
        spots = given.points
        if len(spots):  # which must not land on a bridge
            spots = interpolate(self.given.points, *nearest_barycentric(self.given, spots))
        return self.insertion.divided(replace(given, points=spots))

    def places(self, elements: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """From barycentric coordinates in the elements as given to those in the mesh's."""
        if self.insertion is None:
            return elements, weights
        pieces, given = self.insertion.pieces, self.given.elements[elements]
        elements = elements if self.distinct is None else self.distinct[elements]
        if len(rows := np.flatnonzero((pieces.wholes[elements] != given).any(axis=1))):
            corners, weights = pieces.wholes[elements[rows]], weights.copy()
            matches = (corners[:, None] == given[rows, :, None]).argmax(axis=2)
            weights[rows] = np.einsum("ij,ijk->ik", weights[rows], np.eye(3)[matches])
        return pieces.places(elements, weights)

    def extended(self, values: Floats) -> Floats:
        """From the given vertices to all, linearly."""
        if self.insertion is None:
            return values
        values = self.insertion.extended(values)
        bends = self.mesh.wires[self.mesh.wires[:, 1] >= len(values), 0].reshape(2, -1)
        return np.append(values, values[bends].mean(axis=0))

    def landings(self, distance: Floats) -> Ints:
        """The vertices to which the distance comes over a bridge."""
        if self.insertion is None:
            return np.empty(0, dtype=np.intp)
        ends = self.mesh.wires[len(self.insertion.mesh.wires) :]
        known, lengths = distance[ends], norms(np.diff(self.mesh.points[ends], axis=1)[:, 0])
        reached = np.flatnonzero(np.isfinite(known).all(axis=1))
        crossed = reached[np.ptp(known[reached], axis=1) > 0.9 * lengths[reached]]
        return ends[crossed, known[crossed].argmax(axis=1)]

    def back(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis, for the given vertices."""
        return np.ascontiguousarray(values[..., : len(self.given.points)])


def bridge_gaps(mesh: Mesh, length: float, uncut: Mesh) -> Steps[Bridged]:
    """Bridge the parts that cut through each other or lie within the length.

    What hangs together in `uncut`, the mesh before obstacles were taken out, is one part.
    """
    links = uncut.elements[:, :2].ravel(), uncut.elements[:, 1:].ravel()
    labels = connected_labels(*links, len(mesh.points))[mesh.elements[:, 0]]
    if not len(labels) or labels.min() == labels.max():
        return Bridged(mesh, mesh)
    yield "Bridging gaps", 0.0
    memory.require_bytes(_BYTES_PER_ELEMENT * len(labels), f"{len(labels):,} triangles")
    # Two copies of a face might be divided unlike, and could then no longer count as one.
    wires = np.arange(len(mesh.faces), len(labels))
    kept, distinct = np.unique(np.append(mesh.originals(), wires), return_inverse=True)
    unit, parts = unit_of(mesh.points), np.unique(labels[kept], return_inverse=True)[1]
    scaled = replace(
        mesh, points=mesh.points / unit, faces=mesh.faces[kept[kept < len(mesh.faces)]]
    )
    size = float(norms(np.ptp(scaled.points[mesh.used], axis=0)))
    reach = min(length / unit, size) * (1 + 1e-9) + 1e-14
    search = ContactSearch(scaled.points[scaled.elements], parts, reach)
    contacts = yield from within(search.contacts(), 0, 0.8)
    if not (count := len(contacts.elements)):
        return Bridged(mesh, mesh)
    memory.require_bytes(_BYTES_PER_CONTACT * count, f"{count:,} bridges", "Bridge shorter gaps")
    tolerances = _SNAP * search.sizes[parts[contacts.elements[:, 0]]].repeat(2)
    steps = inserted(scaled, contacts.elements.ravel(), contacts.spots.reshape(-1, 3), tolerances)
    insertion, ends = yield from within(steps, 0.8, 1)
    joined = _with_wires(insertion.mesh, ends.reshape(-1, 2), _SHORTEST * size + 1e-13)
    return Bridged(mesh, replace(joined, points=joined.points * unit), insertion, distinct)


def _with_wires(mesh: Mesh, pairs: Ints, shortest: float) -> Mesh:
    """A wire of no length gets a tiny bend.

    Its ends would be made one, and windows multiply without end between faces that share edges.
    """
    is_short = norms(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]]) < shortest / 2
    short = pairs[is_short]
    bends = len(mesh.points) + np.arange(len(short))
    points = np.concatenate([mesh.points, mesh.points[short[:, 0]] + shortest])
    halves = np.column_stack([short.T.ravel(), np.tile(bends, 2)])
    cost = None if mesh.cost is None else np.append(mesh.cost, mesh.cost[short].mean(axis=1))
    return Mesh(points, mesh.faces, np.concatenate([mesh.wires, pairs[~is_short], halves]), cost)
