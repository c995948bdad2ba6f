"""Exact distance, by carrying windows across the faces.

Every distance that a window offers is the length of a real path, so rounding can only make one too
long. Most windows cross a face whole, which is cheap. So they cross several in each round, and only
then are vertices updated and useless windows dropped.
"""

import numpy as np

from ...geometry.intrinsic import prev_halfedges
from ...util.arrays import Bools, Complexes, Floats, Ints, mask_of, sorted_unique
from ..front import Front
from ..trail import FROM_EDGE, from_node
from .junctions import TOLL_AT_VERTEX, Junctions
from .rays import B0, HALFEDGE, SIGMA, Rays, X, Y, length_through, wedges
from .window_tables import WindowTables

# The rows of what windows keep for a round: the distance at the pseudosource, its node, a side that
# they crossed a while ago, and no more than the least distance on them.
_SIGMA, _NODE, _MARK, _KEY = range(4)

# For each window that waits, with the temporaries of a round; and if each step is recorded.
_BYTES, _BYTES_RECORDED = 600, 2400

_LEAST_ROUND = 3000  # fewer windows take no less time
_SHARE = 0.72  # of the waiting windows go in each round
_SHARE_AT_JUNCTIONS = 0.5  # there a window that runs ahead of a nearer one wastes more
_SAMPLE = 200
_FACES_PER_ROUND = 8
_AT_ONCE = 8000  # windows, so that their arrays stay in the cache
_MARKING_ROUNDS = {0, 1, 2, 4, 8, 16, 32}  # of every 64, to catch short and long loops (Brent)
# Of the distance so far, by which a window may miss a vertex: far more than the gaps between them.
_GRAZE = 1e-5
_THINNEST = 1e-13  # radians
_TIE, _ROUNDING = 1e-8, 1e-14  # of an edge, and of a distance
_FAR = 1e6  # a straight front is a round one from this many edge lengths away
_HAIR = 1e-9  # of an edge's length

# Apexes that windows see: each one, the left side that leads to it, and the window's side, origin
# and way back.
_Sightings = tuple[Complexes, Complexes, Ints, Ints, Ints]
_NONE = Rays(*np.empty((2, 0), complex), *np.empty((2, 0)), *np.empty((3, 0), np.intp))


class Unfolding:
    """The windows of one front. That may hold several `copies` of the vertices, end to end."""

    def __init__(self, tables: WindowTables, front: Front, copies: int = 1) -> None:
        self._tables, self._front, self._copies = tables, front, copies
        self._rays: Rays = _NONE
        self._kept: Floats = np.empty((4, 0))
        self._pseudosources: Ints = np.empty(0, dtype=np.intp)
        self._all_round, self._in_reach, self._can_be_pseudosource = (
            np.tile(mask, copies)
            for mask in (
                tables.is_nonmanifold,
                tables.signposts.counts > 0,
                tables.can_be_pseudosource,
            )
        )
        self._bytes_each = _BYTES_RECORDED if front.trail or front.coverage else _BYTES
        self._junctions = Junctions(tables, copies, self._bytes_each) if tables.branches else None
        self._share = _SHARE_AT_JUNCTIONS if tables.branches else _SHARE
        self._closed: Bools | None = None  # for each side
        self._on_rim = np.zeros(len(self._in_reach), dtype=bool)
        self._offered = np.zeros(len(self._in_reach))  # the last distance that a window gave
        self.first = np.inf  # the least distance that is still to be passed on
        self.work = self._rounds = 0

    @property
    def size(self) -> int:
        return self._kept.shape[1]

    @property
    def nbytes(self) -> int:
        """About what the next round, or sorting what is kept, will need."""
        records = self._front.trail, self._front.coverage
        return self._bytes_each * self.size + sum(record.nbytes for record in records if record)

    def confine(self, vertices: Bools) -> None:
        """From now on, enter only the faces at these vertices."""
        tables = self._tables
        faces = tables.corners.all_of(np.flatnonzero(vertices)) // 3
        self._closed = np.ones(len(tables.exits), dtype=bool)
        self._closed[:-2].reshape(-1, 6)[faces] = False
        self._in_reach = mask_of(tables.mesh.tails.reshape(-1, 3)[faces], len(vertices))
        self._on_rim = self._in_reach & ~vertices
        self._pseudosources = self._pseudosources[self._in_reach[self._pseudosources]]
        sides = self._rays.side
        self._wait([self._part(np.flatnonzero((sides < 0) | ~self._closed[sides]))])

    def wall_in(self, vertices: Bools) -> None:
        """confine(), as if the rest of the surface were not there."""
        self.confine(vertices)
        self._all_round |= self._on_rim
        self._can_be_pseudosource |= self._on_rim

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
        mesh, halfedges = self._tables.mesh, self._tables.edges.halfedges.all_of(edges)
        length, rows = mesh.lengths[halfedges], np.arange(len(halfedges))
        slope, ways = np.full(len(rows), 0.5 / _FAR), np.full(len(rows), FROM_EDGE)
        rays = Rays(length * (_FAR + 0.5j), length * -1j, -slope, slope, 2 * halfedges, rows, ways)
        kept = np.array([-_FAR * length, mesh.tails[halfedges], 0 * length - 1, 0 * length])
        self._wait([(self._rays, self._kept), (rays, kept)])

    def start_in_faces(self, faces: Ints, weights: Floats, nodes: Ints) -> Ints:
        """From points, which are `nodes` of the front. Returns the vertices that gained."""
        tables, halfedges = self._tables, (3 * faces[:, None] + np.arange(3)).ravel()
        length, nodes = tables.mesh.lengths[halfedges], nodes.repeat(3)
        at, rows = tables.in_frames(halfedges, weights.repeat(3, axis=0)), np.arange(len(nodes))
        kept = np.array([0 * length, nodes, 2 * halfedges, 0 * length])
        # Each corner is the apex of the half-edge across from it.
        left = length * tables.ratios[2 * halfedges]
        gained = self._arrive([(left - at, left, 2 * halfedges, rows, from_node(nodes))], [], kept)
        # A point on an edge moves a hair into its face, to look across that edge as well.
        tip = -at.real - 1j * np.maximum(at.imag, _HAIR * length)
        across = tables.exits[2 * prev_halfedges(halfedges) + 1].astype(np.intp)
        angles = np.angle(tip), np.angle(tip + length)
        rays = wedges(tip + length, 0j - length, *angles, across, rows, from_node(nodes))
        self._wait([(self._rays, self._kept), (rays, kept.take(rays.origin, axis=1))])
        return gained

    def advance(self, horizon: float) -> Ints:
        """Carry windows up to `horizon` over a few faces. Returns the vertices that gained."""
        keys, sigmas = self._kept[_KEY], self._front.distance.take(self._pseudosources)
        # Nearer windows go first, so that they can rule out farther ones.
        if len(keys) > _LEAST_ROUND:
            sample = keys[:: len(keys) // _SAMPLE]
            rank = int(len(sample) * max(_LEAST_ROUND / (len(keys) + 1), self._share))
            horizon = min(horizon, np.partition(sample, rank)[rank])
        rays, kept, waiting = self._rays, self._kept, []
        if len(later := (keys > horizon).nonzero()[0]):
            waiting.append(self._part(later))
            rays, kept = self._part((keys <= horizon).nonzero()[0])
        self._rounds += 1
        if self._rounds % 64 in _MARKING_ROUNDS:
            kept[_MARK] = rays.side
        rays = Rays(*rays[:5], np.arange(kept.shape[1]), rays.way)
        seen: list[_Sightings] = []
        if len(vertices := self._pseudosources[sigmas <= horizon]):
            self._pseudosources = self._pseudosources[sigmas > horizon]
            fresh, theirs, neighbours = self._from_vertices(sorted_unique(vertices), kept.shape[1])
            rays, kept = Rays.joined([rays, fresh]), np.concatenate([kept, theirs], axis=1)
            seen.append(neighbours)
        if self._junctions:
            rays = self._through_junctions(self._junctions, rays, kept)

        reach = kept[_KEY].max(initial=0) + self._tables.longest
        grazing: list[Rays] = []
        passed: list[Rays] = []
        moved = [
            self._cross(
                Rays._make([values[start : start + _AT_ONCE] for values in rays]),
                reach,
                seen,
                grazing,
                passed,
            )
            for start in range(0, len(rays.side), _AT_ONCE)
        ]
        gained = self._arrive(seen, grazing, kept)
        if passed:
            self._record(Rays.joined(passed), kept)
        for rays in moved:
            theirs = kept.take(rays.origin, axis=1)
            # No shortest path enters a face twice. Round a thin spike that may be all that ends it.
            useful = (self._useful(rays, theirs) & (rays.side != theirs[_MARK])).nonzero()[0]
            waiting.append((rays.take(useful), theirs.take(useful, axis=1)))
        self._wait(waiting)
        return gained

    def _through_junctions(self, junctions: Junctions, rays: Rays, kept: Floats) -> Rays:
        waits = rays.side < 0
        arrived = rays.take(waits.nonzero()[0])
        theirs = kept.take(arrived.origin, axis=1)
        useful = self._useful(arrived, theirs).nonzero()[0]
        parts = [rays.take((~waits).nonzero()[0])]
        if len(useful):
            arrived, theirs = arrived.take(useful), theirs.take(useful, axis=1)
            kept[_SIGMA, arrived.origin] = sigma = theirs[_SIGMA] + junctions.tolls(arrived)
            copy = self._first_of_copy(theirs[_NODE]) // self._tables.mesh.vertex_count
            # A path goes back by one window's faces, and a label belongs to one source.
            kinds = np.zeros(len(useful), dtype=np.intp)
            if self._front.trail is not None:
                kinds = np.arange(len(useful))
            elif self._front.labels is not None:
                kinds = self._front.labels.take(theirs[_NODE].astype(np.intp))
            parts.append(junctions.pass_on(arrived, sigma, copy, kinds))
        return Rays.joined(parts)

    def _part(self, rows: Ints) -> tuple[Rays, Floats]:
        return self._rays.take(rows), self._kept.take(rows, axis=1)

    def _wait(self, parts: list[tuple[Rays, Floats]]) -> None:
        rays, kept = zip(*parts or [(_NONE, self._kept[:, :0])], strict=True)
        self._rays, self._kept = Rays.joined(rays), np.concatenate(kept, axis=1)
        self.first = min(
            self._kept[_KEY].min(initial=np.inf),
            self._front.distance.take(self._pseudosources).min(initial=np.inf),
        )

    def _cross(
        self,
        rays: Rays,
        reach: float,
        seen: list[_Sightings],
        grazing: list[Rays],
        passed: list[Rays],
    ) -> Rays:
        """The windows a few faces on. Adds what they see, what they nearly see, and each step."""
        tables, trail, closed, join = self._tables, self._front.trail, self._closed, np.concatenate
        tail, edge, low, high, side, origin, way = rays
        is_recorded = trail is not None or self._front.coverage is not None
        stopped = []
        for _ in range(_FACES_PER_ROUND):
            if closed is not None:
                side[closed.take(side)] = tables.nowhere
            if trail is not None:
                way = trail.number(side >> 1, way)
            if is_recorded:
                passed.append(Rays(tail, edge, low, high, side, origin, way))
            self.work += len(side)
            left = tables.ratios.take(side)
            left *= edge
            apex = tail + left
            x, y = apex.real, apex.imag
            to_left, margin = high * x, low * x
            to_left -= y
            np.minimum(to_left, np.subtract(y, margin, out=margin), out=margin)
            near = (margin > -_GRAZE * reach).nonzero()[0]
            splits = margin.take(near) > _THINNEST * reach
            split = near[splits]
            at, sides, origins = apex.take(split), side.take(split), origin.take(split)
            ways = origins if trail is None else way.take(split)
            seen.append((at, left.take(split), sides, origins, ways))
            if len(split) < len(near):
                grazing.append(Rays(tail, edge, low, high, side, origin, way).take(near[~splits]))

            # A window that the apex splits goes on to the left, and a copy of it to the right.
            slopes, goes_right = at.imag / at.real, to_left <= _THINNEST * reach
            low, high = join([low, low.take(split)]), join([high, slopes])
            low[split] = slopes
            left *= goes_right  # np.where is slower, on so random a mask
            tail, side = join([np.add(tail, left, out=left), at]), join([side, sides + 1])
            side[: len(goes_right)] += goes_right
            edge, origin = join([edge, edge.take(split)]), join([origin, origins])
            edge *= tables.ratios.take(side)
            side = tables.exits.take(side).astype(np.intp)
            way = origin if trail is None else join([way, ways])
            if tables.branches and (stops := side < 0).any():
                rays = Rays(tail, edge, low, high, side, origin, way)
                stopped.append(rays.take(stops.nonzero()[0]))
                going = (~stops & (side != tables.nowhere)).nonzero()[0]
                tail, edge, low, high, side, origin, way = rays.take(going)
                if not len(going):
                    break
        if closed is not None:
            side[closed.take(side)] = tables.nowhere
        return Rays.joined([Rays(tail, edge, low, high, side, origin, way), *stopped])

    def _useful(self, rays: Rays, kept: Floats) -> Bools:
        """Whether a window may give any place its distance. Also brings its key up to date."""
        distance, sigma, shares = self._front.distance, kept[_SIGMA], rays.shares()
        x, y = shares * rays.edge.real, shares * rays.edge.imag
        x += rays.tail.real
        y += rays.tail.imag
        x *= x
        y *= y
        radii = np.sqrt(np.add(x, y, out=x), out=x)
        halfedges = rays.side >> 1
        if self._junctions:
            waits = (rays.side < 0).nonzero()[0]
            halfedges[waits] = -1 - rays.side.take(waits)
        length = self._tables.mesh.lengths.take(halfedges, mode="clip")
        shares *= length
        kept[_KEY] = (radii[0] + radii[1] + shares[0] - shares[1]) / 2 + sigma

        # A way through an end of the edge may be shorter all along (Xin and Wang 2009).
        ends = self._tables.ends.take(halfedges, axis=0).T.astype(np.intp, order="C")
        if self._junctions:
            ends[:, waits] = ends[::-1, waits]
        ends += self._first_of_copy(kept[_NODE])
        via = distance.take(ends)
        via += _TIE * length + _ROUNDING * (radii[0] + np.abs(sigma)) - sigma
        useful = radii[1] - shares[1] < via[0]
        useful &= radii[0] + shares[0] - length < via[1]
        useful &= rays.high - rays.low > _THINNEST
        useful &= rays.side != self._tables.nowhere
        return useful

    def _first_of_copy(self, nodes: np.ndarray) -> Ints | int:
        count = self._tables.mesh.vertex_count
        return 0 if self._copies == 1 else nodes.astype(np.intp) // count * count

    def _record(self, rays: Rays, kept: Floats) -> None:
        trail, coverage = self._front.trail, self._front.coverage
        if trail is not None and trail.wanted is not None:
            rays = rays.take(trail.wanted.take(rays.side // 6, mode="clip").nonzero()[0])
        kept = kept.take(rays.origin, axis=1)
        useful = self._useful(rays, kept).nonzero()[0]
        windows = rays.take(useful).in_frames(kept[_SIGMA].take(useful))
        if trail is not None:
            trail.keep(windows)
        if coverage is not None:
            at_end = windows[SIGMA] + np.hypot(windows[B0] - windows[X], windows[Y])
            coverage.keep(windows, windows[HALFEDGE].astype(np.intp), at_end)

    def _arrive(self, seen: list[_Sightings], grazing: list[Rays], kept: Floats) -> Ints:
        """Offer each apex the pseudosource that sees it. Returns the vertices that gained."""
        tables, front = self._tables, self._front
        if grazing:
            rays = Rays.joined(grazing)
            left = rays.edge * tables.ratios.take(rays.side)
            seen.append((rays.tail + left, left, rays.side, rays.origin, rays.way))
        if not seen:
            return self._pseudosources[:0]
        apex, left, side, origin, way = map(np.concatenate, zip(*seen, strict=True))
        radius = np.abs(apex)
        if grazing:
            _, x, y = tables.frames(rays.side >> 1)
            radius[-len(x) :] = length_through(rays.in_frames(x), x, y)
        corners, nodes = prev_halfedges(side >> 1), kept[_NODE].take(origin).astype(np.intp)
        vertices = tables.mesh.tails.take(corners) + self._first_of_copy(nodes)
        distance = kept[_SIGMA].take(origin) + radius
        won = front.improve(vertices, distance)
        vertices, back = vertices.take(won), apex.take(won) * left.take(won).conj()
        front.source_angle[vertices] = tables.signposts.signpost_angles.take(
            corners.take(won)
        ) + np.arctan2(back.imag, back.real)
        self._offered[vertices] = distance.take(won)
        front.curvature[vertices] = 1 / radius.take(won)
        front.pass_labels(vertices, nodes.take(won))
        if front.trail is not None:
            _, x, y = tables.frames(side[won] >> 1)
            at = (x + 1j * y) * (1 - apex[won] / left[won])
            front.trail.record(vertices, distance[won], way[won], at)
        return vertices

    def _from_vertices(self, nodes: Ints, first_row: int) -> tuple[Rays, Floats, _Sightings]:
        """Windows into the shadow behind each vertex, what they keep, and the neighbours in it."""
        tables, front = self._tables, self._front
        mesh, signposts = tables.mesh, tables.signposts
        vertices = nodes - self._first_of_copy(nodes)
        which, corners = tables.corners.members(vertices)
        # With no source angle, fmax and fmin pass over the NaN, which leaves whole corners.
        arrival = np.where(self._all_round.take(nodes), np.nan, front.source_angle.take(nodes))
        angle, turn = mesh.angles.take(corners), signposts.periods.take(vertices).take(which)
        first = signposts.signpost_angles.take(corners) - arrival.take(which)
        first -= turn * np.floor(first / turn)
        low, high = np.fmax(np.pi - first, 0), np.fmin(turn - np.pi - first, angle)
        lit = (high - low > _THINNEST).nonzero()[0]
        corners, low, high = corners.take(lit), low.take(lit), high.take(lit)
        nodes, side, length = nodes.take(which.take(lit)), 2 * corners, mesh.lengths.take(corners)
        sigma, ways = front.distance.take(nodes), from_node(nodes)
        if self._junctions:
            sigma += TOLL_AT_VERTEX * length * (self._all_round.take(nodes) & (sigma > 0))
        rows = np.arange(first_row, first_row + len(lit))
        apex, edge = length * tables.ratios.take(side), length * tables.ratios.take(side + 1)
        rays = wedges(
            apex, edge, low, high, tables.exits.take(side + 1).astype(np.intp), rows, ways
        )

        # The neighbours in the shadow are reached along their edges.
        lit = np.concatenate([high == angle.take(lit), low == 0]).nonzero()[0]
        pairs = (apex, length), (apex, edge), (side, 2 * prev_halfedges(corners))
        at, left, sides = (np.concatenate(pair).take(lit) for pair in pairs)
        neighbours = at, left, sides, rows.take(lit, mode="wrap"), ways.take(lit, mode="wrap")
        return rays, np.array([sigma, nodes, side, sigma]), neighbours
