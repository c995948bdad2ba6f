"""The inside of a mesh as voxels, found by counting crossings along lines."""

from dataclasses import dataclass

import numpy as np

from ..geometry.mesh import Mesh
from ..geometry.repair import RepairedMesh
from ..util import memory, scanlines
from ..util.arrays import Floats, Ints, dots, means_per_group, norms, ranges, sums_per_group
from ..util.grouping import connected_labels

_SURFACE_CELLS_PER_VOXEL = 20  # bounds the work on thin shapes
_BYTES_PER_VOXEL = 200  # while they are found, and for each crossing of the surface
_MOST_ACROSS = 2_000_000  # voxels along an axis, so that one integer can number them all
_OFFSET = np.array([0.5123417, 0.4876913, 0.5031279])  # so that no line meets an edge exactly


@dataclass(frozen=True)
class Voxels:
    size: float
    cells: Ints  # (n, 3), sorted
    centres: Floats
    # For each axis, neighbours with no outside between them, however narrow the gap is.
    links: list[tuple[Ints, Ints]]
    normals: Floats  # per vertex of the mesh: outwards, and 0 if it has no face


def voxelize(mesh: Mesh, target: int) -> Voxels:
    """About `target` voxels. Holes are capped, and parts that overlap become one."""
    surface = RepairedMesh(mesh.points, mesh.faces, mesh.wires[:0])
    points, faces = _capped(surface)
    corners = points[faces]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    components = surface.components[faces[:, 0]]
    volumes = np.bincount(components, dots(areas, corners[:, 0] - points.mean(axis=0)) / 3)
    area, volume = norms(areas).sum(), np.abs(volumes).sum()
    if volume <= 1e-6 * area**1.5:
        raise ValueError(
            "The mesh encloses no volume. Give it thickness, or measure along its surface"
        )
    size = max(np.cbrt(volume / target), np.sqrt(area / (_SURFACE_CELLS_PER_VOXEL * target)))
    origin = corners.min(axis=(0, 1)) - size * (1 + _OFFSET)
    corners = (corners - origin) / size
    if corners.max() > _MOST_ACROSS:
        raise ValueError(
            "The mesh's parts are too far apart, or too thin, for its voxels. "
            "Measure on each part alone, or along the surface"
        )

    # A part that faces inwards is a cavity if it lies inside another, and otherwise a mistake.
    signs = np.full(len(faces), np.sign(volumes[np.abs(volumes).argmax()]))
    crossings = [_crossings(corners, axis) for axis in range(3)]
    if (crossings[0].windings(signs) < 0).any():
        signs = np.sign(volumes)[components]
    spans = [crossing.cells_inside(signs) for crossing in crossings]
    extent = np.ceil(corners.max(axis=(0, 1))).astype(np.int64) + 1
    keys = [np.ravel_multi_index(tuple(cells.T), tuple(extent)) for cells, _ in spans]
    inside = np.unique(keys[0])
    if not len(inside):
        raise ValueError(
            "The mesh is too thin for its voxels. Use more, or measure along its surface"
        )
    links = []
    for key, (_, span) in zip(keys, spans, strict=True):
        nodes = np.minimum(np.searchsorted(inside, key), len(inside) - 1)
        known = inside[nodes] == key
        linked = np.flatnonzero((span[:-1] == span[1:]) & known[:-1] & known[1:])
        links.append((nodes[linked], nodes[linked + 1]))

    own = len(surface.faces)
    outwards = (areas * signs[:, None])[:own].repeat(3, axis=0)
    normals = np.column_stack(
        [sums_per_group(surface.faces.ravel(), v, surface.count) for v in outwards.T]
    )
    normals /= np.maximum(norms(normals), 1e-300)[:, None]
    cells = np.column_stack(np.unravel_index(inside, tuple(extent)))
    return Voxels(size, cells, origin + size * cells, links, normals)


def _capped(surface: RepairedMesh) -> tuple[Floats, Ints]:
    """Close each hole with a fan of triangles round its middle."""
    edges = surface.edges
    direction = np.sign(edges.tips - edges.tails)
    balance = np.bincount(edges.of_halfedge, direction, len(edges.halfedges.sizes)).astype(np.intp)
    first = edges.halfedges.order[edges.halfedges.starts]
    ends = np.sort(np.column_stack([edges.tails[first], edges.tips[first]]), axis=1)
    rims = np.where(balance[:, None] > 0, ends[:, ::-1], ends).repeat(np.abs(balance), axis=0)
    holes = connected_labels(rims[:, 0], rims[:, 1], surface.count)[rims[:, 0]]
    found, holes = np.unique(holes, return_inverse=True)
    middles = np.column_stack(
        [means_per_group(holes, v, len(found)) for v in surface.points[rims[:, 0]].T]
    )
    caps = np.column_stack([rims, surface.count + holes])
    return np.concatenate([surface.points, middles]), np.concatenate([surface.faces, caps])


@dataclass(frozen=True)
class _Crossings:
    """Where the lines through voxel centres along one axis meet faces, in order along each."""

    axis: int
    lines: Ints  # (n, 2)
    depths: Floats
    faces: Ints
    entering: Floats  # 1 or -1, by the face's winding

    def windings(self, signs: Floats) -> Floats:
        """How many solids hold the stretch after each crossing."""
        total = np.cumsum(self.entering * signs[self.faces])
        is_last = np.append((np.diff(self.lines, axis=0) != 0).any(axis=1), True)[: len(total)]
        line = np.cumsum(is_last) - is_last
        return np.where(is_last, 0, total - np.append(0, total[is_last])[line])

    def cells_inside(self, signs: Floats) -> tuple[Ints, Ints]:
        """(n, 3) cells in order along the lines, and which unbroken span each is in."""
        change = np.diff((self.windings(signs) > 0).astype(np.int8), prepend=0)
        starts, ends = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
        low = np.ceil(self.depths[starts]).astype(np.intp)
        sizes = np.ceil(self.depths[ends]).astype(np.intp) - low
        _require_room(sizes.sum(dtype=float))
        cells = np.column_stack([ranges(low, sizes), self.lines[starts].repeat(sizes, axis=0)])
        return np.roll(cells, self.axis, axis=1), np.arange(len(sizes)).repeat(sizes)


def _crossings(corners: Floats, axis: int) -> _Crossings:
    corners = np.roll(corners, -axis, axis=2)
    seen = corners[:, :, 1:]
    width, height = (np.ceil(seen.max(axis=(0, 1))) + 1).astype(int).tolist()
    areas = scanlines.doubled_areas(seen)
    _require_room(np.abs(areas).sum() / 2)
    none = np.empty(0, dtype=np.intp)
    found: list[tuple[Ints, Floats, Ints]] = [(none, np.empty(0), none)]
    for keys, faces, weights in scanlines.centres(seen, width, height):
        found.append((keys, dots(weights, corners[faces, :, 0]), faces))
    keys, depths, faces = map(np.concatenate, zip(*found, strict=True))
    lines, entering = np.column_stack(np.divmod(keys, width)[::-1]), -np.sign(areas[faces])
    # Of solids that touch, the second is entered just before the first is left.
    order = np.lexsort((depths - 1e-6 * entering, lines[:, 1], lines[:, 0]))
    return _Crossings(axis, lines[order], depths[order], faces[order], entering[order])


def _require_room(voxels: float) -> None:
    memory.require_bytes(_BYTES_PER_VOXEL * voxels, f"{voxels:,.0f} voxels", "Use fewer")
