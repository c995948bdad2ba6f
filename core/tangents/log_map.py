"""The log map's source angle: that at which the shortest path to each vertex leaves the source.

It is constant along such a path. So a vertex takes it from the edge that its path last crossed,
which the distances reveal. Near the source, and where the angle jumps, traced paths give it
instead. That is exact wherever the faces unfold flat. On facets that stand for a curved surface the
angle makes a small jump behind every vertex, and those are evened out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..geometry.intrinsic import NO_TWIN, apex_position, at_prev, next_halfedges, prev_halfedges
from ..util.arrays import Bools, Complexes, Floats, Ints
from ..util.grouping import least_per_group
from .frames import Frames
from .sheets import Sheets

_WIDE = 0.35  # radians: an edge that the source sees under more is too near to take an angle from
_MISS = 0.5  # of the width by which a path misses an edge counts against that edge
_MOST_FROM_BEYOND = 0.9
_SMALL_JUMP = 0.06  # radians, at most
_FLAT, _CORNER = 1e-6, 0.7  # radians: a smaller angle defect is rounding, and a larger one is meant
_TIE = 1e-13  # of a distance: its rounding error
_WELL_BEFORE = 1.2  # times as far


@dataclass(frozen=True)
class Upwind:
    """For each vertex that was reached, nearest first, the two from which it takes its angle."""

    vertices: Ints
    radii: Floats
    parents: Ints  # (k, 2) rows of these arrays
    weights: Floats  # (k, 2), of unit vectors. Both are 0 where there is nothing to take
    is_wide: Bools
    is_exact: Bools  # the way from between the parents is a shortest path, to within rounding

    @property
    def orphans(self) -> Bools:
        return self.weights.sum(axis=1) == 0


def faces_crossed(sheets: Sheets, starts: Ints) -> Floats:
    """For each vertex, the fewest faces and wires on a way from `starts`; 0 if there is no way.

    Tracing its path takes at least so many steps. A way does not pass through a vertex unless it
    has to, since a path crosses each of the thin faces in a fan.
    """
    mesh, wires, count = sheets.mesh, sheets.surface.wires, sheets.surface.count
    faces = count + np.arange(len(mesh.tails)) // 3  # the nodes are the vertices, then the faces
    is_joint = np.bincount(sheets.fans.vertices, minlength=count) > 1
    is_joint[wires], is_joint[starts] = True, True
    inner, joints = np.flatnonzero(mesh.twins != NO_TWIN), np.flatnonzero(is_joint[mesh.tails])
    tails = np.concatenate([faces[inner], faces, mesh.tails[joints], wires.ravel()])
    tips = np.concatenate(
        [faces[mesh.twins[inner]], mesh.tails, faces[joints], wires[:, ::-1].ravel()]
    )
    nodes = count + len(sheets.faces)
    graph = sparse.csr_matrix((np.ones(len(tails)), (tails, tips)), (nodes, nodes))
    steps = csgraph.dijkstra(graph, indices=starts, unweighted=True, min_only=True)[:count]
    return np.where(steps < np.inf, steps, 0)


def upwind(frames: Frames, distance: Floats) -> Upwind:
    vertices = np.flatnonzero(distance < np.inf)
    vertices = vertices[np.argsort(distance[vertices], kind="stable")]
    rows = np.zeros(len(distance), dtype=np.intp)
    rows[vertices] = np.arange(len(vertices))
    with np.errstate(invalid="ignore", divide="ignore"):
        offers = _across_faces(frames, distance), _along_wires(frames, distance)
    takers, parents, weights, widths, misfits = map(np.concatenate, zip(*offers, strict=True))
    usable = np.flatnonzero(misfits < np.inf)
    best = usable[least_per_group(takers[usable], misfits[usable])] if len(usable) else usable
    shape, taking = (len(vertices), 2), rows[takers[best]]
    flags = np.ones(len(vertices), dtype=bool), np.zeros(len(vertices), dtype=bool)
    found = Upwind(vertices, distance[vertices], np.zeros(shape, np.intp), np.zeros(shape), *flags)
    found.parents[taking], found.weights[taking] = rows[parents[best]], weights[best]
    found.is_wide[taking] = widths[best] > _WIDE
    found.is_exact[taking] = misfits[best] < 3 * _TIE * found.radii[taking]
    return found


def source_angles(links: Upwind, traced: Floats, small: Floats) -> Complexes:
    """Unit vectors for the vertices of `links`, from the angles of those that were `traced`."""
    is_traced = ~np.isnan(traced)
    known = np.where(is_traced, np.exp(1j * np.nan_to_num(traced)), 0)
    expected = (known[links.parents] * links.weights).sum(axis=1)
    is_checked = (is_traced[links.parents] | (links.weights == 0)).all(axis=1)
    jumps = np.abs(np.angle(expected * known.conj()))
    # A traced path that differs from an exact link is only the other of two equally short ones.
    is_off = (jumps > small + _FLAT) & ~links.is_exact
    pinned = is_traced & (links.is_wide | ~is_checked | is_off)
    if (free := np.flatnonzero(~pinned)).size:
        count, everyone = len(known), np.arange(len(known))
        places = np.append(everyone, free.repeat(2)), np.append(everyone, links.parents[free])
        entries = np.append(np.ones(count), -links.weights[free])
        # In order of distance the system is all but triangular, and has next to no fill.
        factor = splu(sparse.csc_matrix((entries, places), (count, count)), "NATURAL", 0, 1, 1)
        x, y = factor.solve(np.column_stack([known.real * pinned, known.imag * pinned])).T
        found = np.exp(1j * np.arctan2(y, x))
        strays = is_traced & (np.abs(np.angle(found * known.conj())) > small)
        known = np.where(strays, known, found)
    return known


def evened(unfolded: Complexes, smooth: Complexes, small: Floats) -> Complexes:
    """The angles of a `smooth` map, as far as they are within a `small` jump of the true ones."""
    return unfolded * np.exp(1j * np.angle(smooth * unfolded.conj()).clip(-small, small))


def small_jumps(frames: Frames, links: Upwind) -> Floats:
    """For each vertex, the largest jump in radians that comes of facets and not of the shape.

    It goes by the typical angle defect well before the vertex, so on a flat part it is 0.
    """
    fans, main = frames.sheets.fans, frames.sheets.main_fans[links.vertices]
    is_inner = (main >= 0) & fans.is_closed[main]
    defects, radii = (
        2 * np.pi * np.abs(1 / frames.scales[main[is_inner]] - 1),
        links.radii[is_inner],
    )
    counts = 2 ** np.arange(int(np.log2(max(len(radii), 1))) + 1)[: len(radii)]
    typical = np.array([0, *(np.median(defects[:count]) for count in counts)])
    typical[(typical < _FLAT) | (typical > _CORNER)] = 0
    jumps = np.minimum(np.sqrt(typical) / 2, _SMALL_JUMP)
    passed = np.append(radii[:1].sum(), radii[counts - 1]) * _WELL_BEFORE
    return np.interp(links.radii, passed, jumps, left=0)


def _across_faces(frames: Frames, distance: Floats) -> tuple[np.ndarray, ...]:
    """From each base to its apex. The source lies where the distances of the base's ends put it."""
    mesh, vertices = frames.delaunay, frames.sheets.fans.vertices
    bases = np.flatnonzero(at_prev((distance < np.inf).take(vertices).take(mesh.tails)))
    sides = np.array([bases, next_halfedges(bases), prev_halfedges(bases)])
    corners, (base, to_tip, to_tail) = vertices.take(mesh.tails.take(sides)), mesh.lengths[sides]
    at_tail, at_tip, at_apex = distance.take(corners)
    x, y = apex_position(base, to_tip, to_tail)
    along = (base + (at_tail - at_tip) * (at_tail + at_tip) / base) / 2
    depth = np.sqrt((at_tail - along) * (at_tail + along))
    crossing = along + (x - along) * depth / (y + depth)
    length = np.sqrt((x - along) ** 2 + (y + depth) ** 2)
    share, to_base = crossing / base, length * depth / (y + depth)
    weights = np.column_stack([(1 - share) * at_tail, share * at_tip]) / to_base[:, None]
    is_direct = (share >= 0) & (share <= 1) & (to_base > 0)
    # Two vertices that took nearly all from each other would be free to drift.
    is_direct &= np.where(at_tail < at_tip, at_tip < at_apex, at_tail < at_apex) | (
        np.where(at_tail < at_tip, share, 1 - share) < _MOST_FROM_BEYOND
    )

    # Otherwise the path comes by an end, and keeps that end's angle.
    by_tip = at_tip + to_tip < at_tail + to_tail
    miss = np.fmin(np.abs(share - share.clip(0, 1)), 1) * base
    bent = np.abs(np.minimum(at_tip + to_tip, at_tail + to_tail) - at_apex) + _MISS * miss
    weights[~is_direct] = np.column_stack([~by_tip, by_tip])[~is_direct]
    misfits = np.where(is_direct, np.abs(length - at_apex), bent)
    # On the cut locus, keep to one side: taking from each in turn would give the mean of both.
    misfits += _TIE * at_apex * (share > 0.5)
    nearest = np.where(is_direct, np.minimum(at_tail, at_tip), np.where(by_tip, at_tip, at_tail))
    misfits[~((nearest > 0) & (nearest < at_apex))] = np.inf
    return corners[2], corners[:2].T, weights, base / nearest, misfits


def _along_wires(frames: Frames, distance: Floats) -> tuple[np.ndarray, ...]:
    surface = frames.sheets.surface
    parents, takers = np.concatenate([surface.wires, surface.wires[:, ::-1]]).T
    before, after = distance[parents], distance[takers]
    misfits = np.abs(before + np.tile(surface.wire_lengths, 2) - after)
    misfits[~((before > 0) & (before < after))] = np.inf
    weights = np.tile([1.0, 0], (len(takers), 1))
    return takers, np.column_stack([parents, parents]), weights, np.zeros(len(takers)), misfits
