"""Exact distance, by unfolding faces into the plane.

A window is a stretch of an edge that sees one pseudosource in a straight line (Chen and Han 1990;
Surazhsky et al. 2005). Windows are the columns of one array, each in the frame of the half-edge by
which it enters a face, so the pseudosource lies below. Every distance that they offer is the length
of a real path, so rounding can only make one too long.
"""

import numpy as np

from ..geometry.intrinsic import (
    NO_TWIN,
    IntrinsicTriangulation,
    Signposts,
    apex_position,
    at_next,
    at_prev,
    next_halfedges,
    prev_halfedges,
)
from ..geometry.repair import Edges
from ..util.arrays import Bools, Complexes, Floats, Ints, blocks, mask_of, sorted_unique
from ..util.grouping import Groups
from .front import Front
from .trail import FROM_EDGE, from_node

# The rows: the pseudosource, the distance at it, the window's ends, and the least distance on it;
# then its half-edge, its way back for a Trail, and a half-edge that it crossed a while ago.
X, Y, SIGMA, B0, B1, KEY, HALFEDGE, WAY, MARK = range(ROWS := 9)
_BYTES_PER_WINDOW = 600  # of those that wait, with the temporaries of a round

_LEAST_ROUND = 600  # fewer windows take no less time
_SHARE = 0.72  # of the waiting windows go in each round
_SAMPLE = 200
_FACES_PER_ROUND = 4
_MARKING_ROUNDS = {0, 1, 2, 4, 8, 16, 32}  # of every 64, to catch short and long loops (Brent)
_SADDLE = 1e-8  # radians
_GRAZE = 1e-5  # radians by which a window may miss a vertex: far more than the gaps between them
_FINE = 0.1  # of the width of a miss is added to its length
_THINNEST = 1e-13  # radians
_TIE, _ROUNDING = 1e-8, 1e-14  # of an edge, and of a distance
_FAR = 1e6  # a straight front is a round one from this many edge lengths away
_HAIR = 1e-9  # of an edge's length


class Unfolder:
    """The tables that windows read: one row per half-edge, as the way into its face."""

    def __init__(self, edges: Edges, mesh: IntrinsicTriangulation, signposts: Signposts) -> None:
        self.edges, self.mesh, self.signposts = edges, mesh, signposts
        self.corners = Groups.of(mesh.tails, mesh.vertex_count)
        self.is_nonmanifold = signposts.counts > 1
        # Paths turn only at saddles, inner corners of a boundary, and nonmanifold vertices.
        straight = np.where(signposts.angle_sums < signposts.periods / 2, np.pi, 2 * np.pi)
        self.can_be_pseudosource = (signposts.angle_sums > straight + _SADDLE) | self.is_nonmanifold

        # What lies across each half-edge h: its twin, NO_TWIN, or -2 - h for any other faces.
        self.across = mesh.twins
        irregular = edges.irregular()
        self.branches = len(irregular) > 0
        if self.branches:
            self.across = mesh.twins.copy()
            self.across[irregular] = -2 - irregular
        self.shapes = np.empty((len(mesh.tails), 3))  # length, and the apex's x and y
        self.links = np.empty((len(mesh.tails), 5), dtype=np.int32)  # corners, then left and right
        for block in blocks(len(mesh.tails)):
            sides, tails, across = mesh.lengths[block], mesh.tails[block], self.across[block]
            x, y = apex_position(sides, at_next(sides), at_prev(sides))
            self.shapes[block].T[:] = sides, x, y
            self.links[block].T[:3] = tails, at_next(tails), at_prev(tails)
            self.links[block].T[3:] = at_prev(across), at_next(across)

    def in_frames(self, halfedges: Ints, weights: Floats) -> Complexes:
        """Where barycentric coordinates in each half-edge's face lie in its frame."""
        length, x, y = self.shapes.take(halfedges, axis=0).T
        rows = np.arange(len(halfedges))
        at_tip, at_apex = weights[rows, (halfedges + 1) % 3], weights[rows, (halfedges + 2) % 3]
        return at_tip * length + at_apex * (x + 1j * y)

    def barycentric(self, halfedges: Ints, at: Complexes) -> Floats:
        """The inverse of in_frames()."""
        length, x, y = self.shapes.take(halfedges, axis=0).T
        at_apex = np.clip(at.imag / y, 0, 1)
        at_tip = (at.real - at_apex * x) / length
        weights = np.column_stack([1 - at_tip - at_apex, at_tip, at_apex])
        return np.take_along_axis(weights, (np.arange(3) - halfedges[:, None]) % 3, axis=1)


class Unfolding:
    """The windows of one front."""

    def __init__(self, tables: Unfolder, front: Front) -> None:
        self._tables, self._front = tables, front
        self._waiting: Floats = np.empty((ROWS, 0))
        self._pseudosources: Ints = np.empty(0, dtype=np.intp)
        self._all_round, self._in_reach = tables.is_nonmanifold.copy(), tables.signposts.counts > 0
        self._can_be_pseudosource = tables.can_be_pseudosource
        self._open: Bools | None = None
        self._on_rim = np.zeros(len(self._in_reach), dtype=bool)
        self._offered = np.zeros(len(self._in_reach))  # the last distance that a window gave
        self.first = np.inf  # the least distance that is still to be passed on
        self.work = self._rounds = 0

    @property
    def size(self) -> int:
        return self._waiting.shape[1]

    @property
    def nbytes(self) -> int:
        """About what the next round, or sorting what is kept, will need."""
        records = self._front.trail, self._front.coverage
        return _BYTES_PER_WINDOW * self.size + sum(record.nbytes for record in records if record)

    def confine(self, vertices: Bools) -> None:
        """From now on, enter only the faces at these vertices."""
        tails = self._tables.mesh.tails
        if vertices.any():
            a, b, c = vertices.take(tails).reshape(-1, 3).T
            self._open = (a | b | c).repeat(3)
        else:
            self._open = np.zeros(len(tails), dtype=bool)
        self._in_reach = mask_of(tails[self._open], len(vertices))
        self._on_rim = self._in_reach & ~vertices
        self._pseudosources = self._pseudosources[self._in_reach[self._pseudosources]]
        self._wait([self._waiting[:, self._open[self._waiting[HALFEDGE].astype(np.intp)]]])

    def wall_in(self, vertices: Bools) -> None:
        """confine(), as if the rest of the surface were not there."""
        self.confine(vertices)
        self._all_round |= self._on_rim
        self._can_be_pseudosource = self._can_be_pseudosource | self._on_rim

    def start_at(self, vertices: Ints) -> None:
        """Let windows leave these vertices once their turn comes."""
        if len(vertices := vertices[self._in_reach.take(vertices)]):
            self._pseudosources = np.concatenate([self._pseudosources, vertices])
            self.first = min(self.first, self._front.distance.take(vertices).min())

    def take_up(self, vertices: Ints) -> None:
        """Go on from where marching has got to, in all directions from each vertex (Huygens).

        Less would leave places that no window reaches, because marched distances rule windows out.
        """
        if len(vertices := vertices[self._in_reach.take(vertices)]):
            is_own = self._front.distance.take(vertices) == self._offered.take(vertices)
            vertices = vertices[~is_own | self._on_rim.take(vertices)]
            self._all_round[vertices] = True
            self.start_at(vertices)

    def notice(self, vertices: Ints) -> None:
        """Windows have brought these nearer."""
        self.start_at(vertices[self._can_be_pseudosource.take(vertices)])

    def start_at_edges(self, edges: Ints) -> None:
        halfedges = self._tables.edges.halfedges.all_of(edges)
        length = self._tables.mesh.lengths[halfedges]
        windows = np.zeros((ROWS, len(halfedges)))
        windows[X], windows[Y : SIGMA + 1], windows[B1] = length / 2, -_FAR * length, length
        windows[HALFEDGE], windows[WAY], windows[MARK] = halfedges, FROM_EDGE, NO_TWIN
        self._wait([self._waiting, windows])

    def start_in_faces(self, faces: Ints, weights: Floats, nodes: Ints) -> Ints:
        """From points, which are `nodes` of the front. Returns the vertices that gained."""
        halfedges = (3 * faces[:, None] + np.arange(3)).ravel()
        length, nodes = self._tables.mesh.lengths[halfedges], nodes.repeat(3)
        at = self._tables.in_frames(halfedges, weights.repeat(3, axis=0))
        gained = self._arrive(halfedges, np.angle(at), np.abs(at), 0, from_node(nodes))
        # A point on an edge moves a hair into its face, to look across that edge as well.
        height = np.maximum(at.imag, _HAIR * length)
        leaving = self._leaving(halfedges, at.real, height, 0 * length, length, nodes)
        self._wait([self._waiting, leaving])
        return gained

    def advance(self, horizon: float) -> Ints:
        """Carry windows up to `horizon` over a few faces. Returns the vertices that gained."""
        waiting, gained, seeing = self._waiting, [], []
        keys, sigmas = waiting[KEY], self._front.distance.take(self._pseudosources)
        # Nearer windows go first, so that they can rule out farther ones.
        if len(keys) > _LEAST_ROUND:
            sample = keys[:: len(keys) // _SAMPLE]
            rank = int(len(sample) * max(_LEAST_ROUND / (len(keys) + 1), _SHARE))
            horizon = min(horizon, np.partition(sample, rank)[rank])
        later = waiting.compress(keys > horizon, axis=1)
        due = waiting.compress(keys <= horizon, axis=1) if later.size else waiting
        if len(vertices := self._pseudosources[sigmas <= horizon]):
            self._pseudosources = self._pseudosources[sigmas > horizon]
            fresh, reached = self._from_vertices(sorted_unique(vertices))
            due = np.concatenate([due, fresh], axis=1)
            gained.append(reached)
        self._rounds += 1
        for step in range(_FACES_PER_ROUND):
            self.work += due.shape[1]
            due, seen = self._through_faces(due, not step and self._rounds % 64 in _MARKING_ROUNDS)
            seeing.append(seen)
        gained.append(self._reach_apexes(np.concatenate(seeing, axis=1)))
        self._wait([later, self._keyed(due)])
        return np.concatenate(gained)

    def _wait(self, windows: list[Floats]) -> None:
        self._waiting = np.concatenate(windows, axis=1)
        self.first = min(
            self._waiting[KEY].min(initial=np.inf),
            self._front.distance.take(self._pseudosources).min(initial=np.inf),
        )

    def _through_faces(self, windows: Floats, mark: bool) -> tuple[Floats, Ints]:
        """The windows on the other two sides of each face, and the apexes that gained."""
        tables, front = self._tables, self._front
        x, y, sigma, b0, b1 = windows[:KEY]
        halfedges = windows[HALFEDGE].astype(np.intp)
        shapes = tables.shapes.take(halfedges, axis=0).T.copy()
        links = tables.links.take(halfedges, axis=0).T.astype(np.intp, order="C")
        length, apex_x, apex_y = shapes

        # A way through an end of the edge may be shorter all along (Xin and Wang 2009).
        radii = windows[B0:KEY] - x
        radii *= radii
        radii += y * y
        np.sqrt(radii, out=radii)
        at_ends = radii + sigma
        via = front.distance.take(links[:2])
        via[0] += b1
        via[1] += length - b0
        via += _TIE * length + _ROUNDING * (radii[0] + at_ends[0])
        useful = (at_ends[1] < via[0]) & (at_ends[0] < via[1])
        useful &= (b0 - b1) * y > _THINNEST * radii[0] * radii[1]
        # No shortest path enters a face twice. Round a thin spike that may be all that ends it.
        useful &= windows[MARK] != windows[HALFEDGE]
        if mark:
            windows[MARK] = windows[HALFEDGE]
        if self._open is not None:
            useful &= self._open.take(halfedges)
        if front.trail is not None:
            windows[WAY] = front.trail.number(windows[HALFEDGE:MARK])
            front.trail.keep(windows[:, useful], halfedges[useful] // 3)
        if front.coverage is not None:
            front.coverage.keep(windows, halfedges, at_ends[0], useful)

        rise = apex_y - y
        split = x - y * (apex_x - x) / rise
        to_left, to_right = split - b0, b1 - split
        sees = np.minimum(to_left, to_right) * rise > -_GRAZE * at_ends[0] * radii[0]
        seeing = windows.compress(sees & useful, axis=1)

        left = (useful & (to_left > 0) & (links[3] != NO_TWIN)).nonzero()[0]
        right = (useful & (to_right > 0) & (links[4] != NO_TWIN)).nonzero()[0]
        both, lefts, rights = (
            np.concatenate([left, right]),
            slice(len(left)),
            slice(len(left), None),
        )
        children, (length, along_x, along_y) = windows.take(both, axis=1), shapes.take(both, axis=1)
        x, y = children[X], children[Y]
        children[HALFEDGE, lefts] = links[3].take(left)
        children[HALFEDGE, rights] = links[4].take(right)
        ray_x, ray_y = children[B0:KEY] - x, -y
        # The left side runs from the tail to the apex, and the right one from there to the tip.
        x[rights] -= along_x[rights]
        y[rights] -= along_y[rights]
        np.subtract(length[rights], along_x[rights], out=along_x[rights])
        along_y[rights] *= -1
        length = np.sqrt(along_x * along_x + along_y * along_y)
        along_x /= length
        along_y /= length
        ends = (x * ray_y - y * ray_x) / (along_x * ray_y - along_y * ray_x)
        ends[1, lefts][to_right.take(left) >= 0] = np.inf
        ends[0, rights][to_left.take(right) >= 0] = 0
        np.fmin(np.fmax(ends, 0, out=ends), length, out=children[B0:KEY])
        x[:], y[:] = x * along_x + y * along_y, y * along_x - x * along_y
        return self._branched(children), seeing

    def _reach_apexes(self, windows: Floats) -> Ints:
        halfedges = windows[HALFEDGE].astype(np.intp)
        _, apex_x, apex_y = self._tables.shapes.take(halfedges, axis=0).T
        run, rise = apex_x - windows[X], apex_y - windows[Y]
        turn = np.arctan2(apex_x * rise - apex_y * run, apex_x * run + apex_y * rise)
        corners = prev_halfedges(halfedges)
        radius = length_through(windows, apex_x, apex_y)
        return self._arrive(corners, turn, radius, windows[SIGMA], windows[WAY], windows)

    def _arrive(
        self,
        corners: Ints,
        turn: Floats,
        radius: Floats,
        sigma: Floats | float,
        ways: np.ndarray,
        windows: Floats | None = None,
    ) -> Ints:
        """Offer the tails of `corners` a pseudosource that lies at the angle `turn` from them."""
        tables, front = self._tables, self._front
        vertices, distance = tables.mesh.tails.take(corners), sigma + radius
        won = front.improve(vertices, distance)
        vertices = vertices.take(won)
        front.source_angle[vertices] = tables.signposts.signpost_angles.take(
            corners.take(won)
        ) + turn.take(won)
        self._offered[vertices] = distance.take(won)
        front.curvature[vertices] = 1 / radius.take(won)
        if front.trail is not None:
            at = 0 if windows is None else windows[X, won] + 1j * windows[Y, won]
            front.trail.record(vertices, distance[won], ways[won], at)
        return vertices

    def _from_vertices(self, vertices: Ints) -> tuple[Floats, Ints]:
        """Windows into the shadow behind each vertex, and the neighbours that gained."""
        tables, front = self._tables, self._front
        mesh, signposts = tables.mesh, tables.signposts
        which, corners = tables.corners.members(vertices)
        # With no source angle, fmax and fmin pass over the NaN, which leaves whole corners.
        arrival = np.where(
            self._all_round.take(vertices), np.nan, front.source_angle.take(vertices)
        )
        angle, turn = mesh.angles.take(corners), signposts.periods.take(vertices).take(which)
        first = (signposts.signpost_angles.take(corners) - arrival.take(which)) % turn
        low, high = np.fmax(np.pi - first, 0), np.fmin(turn - np.pi - first, angle)
        lit = (low < high).nonzero()[0]
        corners, vertices = corners.take(lit), vertices.take(which.take(lit))
        opposite = next_halfedges(corners)
        length, x, y = tables.shapes.take(opposite, axis=0).T
        start, low, high = mesh.angles.take(opposite), low.take(lit), high.take(lit)
        b0, b1 = x - y / np.tan(start + low), x - y / np.tan(start + high)
        windows = self._leaving(opposite, x, y, np.maximum(b0, 0), np.minimum(b1, length), vertices)

        # The neighbours in the shadow are reached along their edges.
        tips, tails = (low == 0).nonzero()[0], (high == angle.take(lit)).nonzero()[0]
        last, vertices = prev_halfedges(corners.take(tails)), vertices.take(np.append(tips, tails))
        gained = self._arrive(
            np.concatenate([opposite.take(tips), last]),
            np.concatenate([start.take(tips), np.zeros(len(tails))]),
            mesh.lengths.take(np.concatenate([corners.take(tips), last])),
            front.distance.take(vertices),
            from_node(vertices),
        )
        return windows, gained

    def _leaving(
        self, halfedges: Ints, x: Floats, y: Floats, b0: Floats, b1: Floats, nodes: Ints
    ) -> Floats:
        """Windows from `nodes`, which lie at (x, y) in the faces that these half-edges bound."""
        length, across = self._tables.mesh.lengths.take(halfedges), self._tables.across
        sigma, ways = self._front.distance.take(nodes), from_node(nodes)
        place = length - x, -y, sigma, length - b1, length - b0
        windows = np.array([*place, sigma, across.take(halfedges), ways, halfedges])
        return self._keyed(self._branched(windows.compress(windows[HALFEDGE] != NO_TWIN, axis=1)))

    def _keyed(self, windows: Floats) -> Floats:
        x, y = windows[X], windows[Y]
        aside = np.minimum(np.maximum(x, windows[B0]), windows[B1]) - x
        np.add(windows[SIGMA], np.sqrt(aside * aside + y * y), out=windows[KEY])
        return windows

    def _branched(self, windows: Floats) -> Floats:
        """On an edge with no twins, a window goes on into every other face."""
        if not (self._tables.branches and (irregular := windows[HALFEDGE] < NO_TWIN).any()):
            return windows
        edges = self._tables.edges
        left_by = (-2 - windows[HALFEDGE, irregular]).astype(np.intp)
        which, others = edges.halfedges.members(edges.of_halfedge[left_by])
        is_other = others != left_by[which]
        which, others = which[is_other], others[is_other]
        copies = windows[:, irregular][:, which]
        copies[HALFEDGE] = others
        mirrored = self._tables.mesh.lengths[others] - copies[[X, B1, B0]]
        alike = edges.tails[others] == edges.tails[left_by[which]]
        copies[[X, B0, B1]] = np.where(alike, mirrored, copies[[X, B0, B1]])
        return np.concatenate([windows[:, ~irregular], copies], axis=1)


def length_through(windows: Floats, x: Floats, y: Floats) -> Floats:
    """From each pseudosource to (x, y), by the best place in its window."""
    from_x, from_y = windows[X], windows[Y]
    straight = from_x - from_y * (x - from_x) / (y - from_y)
    crossing = np.minimum(np.maximum(straight, windows[B0]), windows[B1])
    before, after = crossing - from_x, x - crossing
    length = np.sqrt(before * before + from_y * from_y) + np.sqrt(after * after + y * y)
    # A near miss is hardly longer than a hit. It must lose, or it would cast a crooked shadow.
    return length + _FINE * np.abs(straight - crossing) * (y - from_y) / length
