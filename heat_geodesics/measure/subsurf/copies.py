"""The whole mesh that a Subdivision makes, in Blender's numbering, for any pose of its input."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...core.util.arrays import Floats, Ints, norms
from ...data.geometry import Geometry
from .stencils import ControlMesh, Stencil

_MISFIT = 0.1  # of a vertex's mean edge: Blender itself is approximate beside poles and creases


@dataclass(frozen=True)
class Subdivided:
    """With no `stencil`, ours does not give Blender's mesh."""

    shape: Geometry
    stencil: Stencil | None

    @classmethod
    def like(
        cls, shape: Geometry, mesh: ControlMesh, points: Floats, modifier: Any
    ) -> "Subdivided":
        """`shape` is what the modifier has made of the `mesh` with these `points`."""
        matrices: list[Any] = []
        owners, mesh = np.arange(len(mesh.sizes)), mesh.with_folds()
        # The levels are counted, since Simplify may have lowered them.
        while not matrices or len(mesh.corners) < len(shape.corners):
            owners = owners.repeat(mesh.sizes)
            matrix, mesh = mesh.refined()
            matrices.append(matrix)
        matrices += [mesh.limit()] if modifier.use_limit_surface else []
        ours = Stencil.of(*matrices)(points)
        numbers = _matched(shape, ours, mesh.corners, owners)
        if numbers is None or not _is_near(shape, ours[numbers]):
            return cls(shape, None)
        return cls(shape, Stencil.of(*matrices[:-1], sparse.csr_matrix(matrices[-1])[numbers]))

    @property
    def nbytes(self) -> int:
        return 100 * len(self.shape.points) + (self.stencil.nbytes if self.stencil else 0)

    def at(self, points: Floats) -> Geometry | None:
        return replace(self.shape, points=self.stencil(points)) if self.stencil else None


def _matched(shape: Geometry, points: Floats, corners: Ints, owners: Ints) -> Ints | None:
    """Our number for each of Blender's vertices. Faces are matched, since vertices may coincide.

    Both list the quads in the order of the faces that they come from, their `owners`.
    """
    if len(corners) != len(shape.corners) or len(owners) != len(shape.face_starts):
        return None
    ours, theirs = corners.reshape(-1, 4), shape.corners.reshape(-1, 4)
    apart = owners * float(np.ptp(points, axis=0).max())
    centres, wanted = (
        np.column_stack([places[quads].mean(axis=1), apart])
        for places, quads in ((points, ours), (shape.points, theirs))
    )
    ours = ours[KDTree(centres).query(wanted)[1]]
    turned = (np.roll(ours, -turn, axis=1) for turn in range(4))
    gaps = [norms(points[quads] - shape.points[theirs]).sum(axis=1) for quads in turned]
    ours = np.take_along_axis(ours, (np.argmin(gaps, axis=0)[:, None] + np.arange(4)) % 4, axis=1)
    numbers = np.full(len(shape.points), -1, dtype=np.intp)
    numbers[theirs] = ours
    is_one_to_one = np.array_equal(np.sort(numbers), np.arange(len(points)))
    return numbers if is_one_to_one and (numbers[theirs] == ours).all() else None


def _is_near(shape: Geometry, points: Floats) -> bool:
    ends, count = shape.edges.ravel(), len(points)
    lengths = norms(np.subtract(*shape.points[shape.edges.T])).repeat(2)
    gaps = norms(points - shape.points) * np.bincount(ends, minlength=count)
    return bool((gaps <= _MISFIT * np.bincount(ends, lengths, count)).all())
