"""A draft on one pose of a mesh, or the finding that it would not be near enough."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..geometry import cost
from ..geometry.mesh import Mesh
from ..geometry.sources import Sources
from ..util import memory
from ..util.arrays import Floats, Ints
from .passes import Draft
from .pose import Pose
from .seeds import seeds
from .topology import Topology

_BYTES_AT_PEAK, _BYTES_HELD = 480, 200  # for each triangle
_PASSES = 3  # each costs as much as the first, so after these Accurate is no slower
_MARGIN = 1.15  # of a radius: Dijkstra's distance is too long by less, but on slivers
# Radians of angle defect at the mean vertex. On rougher ground a draft is up to 2% too long, and
# Accurate is quick.
_ROUGH = 0.25


class Shared:
    """The topology that the poses of one mesh share, once one of them has made it."""

    topology: Topology | None = None


class Finished(NamedTuple):
    """A draft that the next pose may start from."""

    topology: Topology
    seeds: Ints
    draft: Draft

    def fits(self, pose: Pose, seeds: Ints) -> bool:
        return self.topology is pose.topology and np.array_equal(self.seeds, seeds)


class Drafting:
    """Any cost must be finite."""

    last: Finished | None = None

    def __init__(self, mesh: Mesh, shared: Shared) -> None:
        memory.require_bytes(
            _BYTES_AT_PEAK * len(mesh.faces), f"{len(mesh.faces):,} triangles", "Decimate the mesh"
        )
        memory.recycle_temporaries()
        self._fitted = cost.Fitted(mesh) if mesh.cost is None else cost.fitted(mesh)
        mesh, topology = self._fitted.mesh, shared.topology
        pose = Pose(topology, mesh) if topology and topology.fits(mesh) else None
        if pose is None or pose.needs_flips:
            shared.topology = Topology(mesh)
            pose = Pose(shared.topology, mesh)
        self._pose, self.nbytes = pose, _BYTES_HELD * len(mesh.faces)

    def distance(self, sources: Sources, limit: float, earlier: Finished | None) -> Floats | None:
        """None if the triangles are too large, too thin or too rough for this query."""
        pose, numbers = self._pose, self._pose.topology.numbers
        if pose.topology.roughness > _ROUGH:
            return None
        vertices, distance, sigmas = seeds(self._fitted.mesh, self._fitted.divided(sources))
        # Of several values for one vertex, the last that is assigned stays.
        order = np.argsort(-distance)
        known, centres = np.full(len(numbers), np.inf), np.zeros(len(numbers))
        known[numbers.take(vertices.take(order))] = distance.take(order) / pose.unit
        centres[numbers.take(vertices.take(order))] = sigmas.take(order) / pose.unit
        begun = partial(
            Draft, pose, known, centres if sigmas.any() else None, _MARGIN * limit / pose.unit
        )
        # With offsets, a vertex's front must be known, and an old tree may have the wrong one.
        is_plain = limit == np.inf and sources.offsets is None
        draft = None
        if is_plain and earlier and earlier.fits(pose, vertices):
            draft = _resumed(begun(), earlier.draft)
        if (draft := draft or _searched(begun(), len(sources) == 1)) is None:
            return None
        self.last = Finished(pose.topology, vertices, draft) if is_plain else None
        found = draft.distance.take(numbers) * pose.unit
        np.minimum.at(found, vertices, distance)  # 32 bits have rounded these
        return found


def _resumed(draft: Draft, earlier: Draft) -> Draft | None:
    return draft if draft.resume(earlier) and not draft.is_too_coarse() else None


def _searched(draft: Draft, has_one_source: bool) -> Draft | None:
    for _ in range(_PASSES):
        draft.improve()
        if draft.is_too_coarse():
            return None
        if draft.is_settled(has_one_source):
            return draft
    return None
