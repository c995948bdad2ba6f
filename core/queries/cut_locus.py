"""The cut locus: where shortest paths from two sides meet."""

import numpy as np

from ..geometry.delaunay import intrinsic_delaunay
from ..geometry.intrinsic import opposite_cotangents
from ..geometry.repair import RepairedMesh
from ..util.arrays import Floats, mask_of


def cut_locus_strength(surface: RepairedMesh, distance: Floats) -> Floats:
    """Per vertex, about the sine of half the angle at which fronts meet there.

    A crease in the distance makes its integrated Laplacian the jump in slope times the length of
    crease in the vertex's cell. Smooth fronts give values that shrink with the edge length.
    """
    mesh, count = intrinsic_delaunay(surface.triangulation()), surface.count
    finite = np.isfinite(distance)
    values = np.where(finite, distance, 0)
    weights = opposite_cotangents(mesh.lengths) / 2
    flow = weights * (values[mesh.tails] - values[mesh.tips])
    inflow = np.bincount(mesh.tails, flow, count) - np.bincount(mesh.tips, flow, count)
    # The cell's perimeter, for its width: a circle's is π of them and a square's 4.
    sides = np.maximum(weights, 0) * mesh.lengths
    width = (np.bincount(mesh.tails, sides, count) + np.bincount(mesh.tips, sides, count)) / 3.5
    # At a boundary the Laplacian also counts what flows out.
    unknown = surface.on_boundary | mask_of(
        mesh.tails.reshape(-1, 3)[~finite[mesh.tails].reshape(-1, 3).all(axis=1)], count
    )
    strength = np.divide(inflow, 2 * width, out=np.zeros(count), where=~unknown & (width > 0))
    return np.clip(strength, 0, 1)
