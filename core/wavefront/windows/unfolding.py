"""Exact distance, by carrying windows across the faces in rounds. See docs/method.md.

Every distance that a window offers is the length of a real path, so rounding can only make one too
long. Crossing a face is cheap, so windows cross several in each round, and only then are vertices
updated and useless windows dropped.
"""

import numpy as np

from ...geometry.intrinsic import prev_halfedges
from ...util.arrays import Bools, Floats, Ints, mask_of, sorted_unique
from ...util.records import join_rows, take_rows
from ..front import Front
from . import starts
from .crossing import Crossing
from .junctions import TOLL_AT_VERTEX, Junctions
from .rays import THINNEST, Origins, Rays, Sightings
from .window_tables import WindowTables

# For each window that waits, with the temporaries of a round; and if each step is recorded.
_BYTES, _BYTES_RECORDED = 600, 3400
# The nearest share of the waiting windows goes in each round. More makes fewer rounds, but lets
# windows run ahead of nearer ones that would rule them out, which wastes most at junctions.
_SHARE, _SHARE_AT_JUNCTIONS = 0.72, 0.5
_LEAST_ROUND = 3000  # windows: fewer take no less time
_SAMPLE = 200  # windows, by whose keys that share is found
_AT_ONCE = 8000  # windows, so that their arrays stay in the cache
_MARKING_ROUNDS = {0, 1, 2, 4, 8, 16, 32}  # of every 64, to catch short and long loops (Brent)
# A window stays unless a way through a vertex is shorter by these shares of its edge and of its
# distance. Less would let rounding drop both of two that tie; more keeps useless ones.
_TIE, _ROUNDING = 1e-8, 1e-14

_NO_FLOATS, _NO_INTS = np.empty(0), np.empty(0, dtype=np.intp)
_NO_WINDOWS = (
    Rays(_NO_FLOATS + 0j, _NO_FLOATS + 0j, _NO_FLOATS, _NO_FLOATS, _NO_INTS, _NO_INTS, _NO_INTS),
    Origins(_NO_FLOATS, _NO_INTS, _NO_INTS, _NO_FLOATS),
)


class Unfolding:
    """The windows of one front. That may hold several `copies` of the vertices, end to end."""

    def __init__(self, tables: WindowTables, front: Front, copies: int = 1) -> None:
        self._tables, self._front, self._copies = tables, front, copies
        # Between rounds, the windows and their origins match row for row.
        self._rays, self._origins = _NO_WINDOWS
        self._pseudosources: Ints = _NO_INTS
        self._all_round = np.tile(tables.is_nonmanifold, copies)  # these shine in all directions
        self._in_reach = np.tile(tables.signposts.counts > 0, copies)
        self._can_be_pseudosource = np.tile(tables.can_be_pseudosource, copies)
        self._bytes_each = _BYTES_RECORDED if front.trail or front.coverage else _BYTES
        self._junctions, self._share, self._toll = None, _SHARE, 0.0
        if tables.has_junctions:
            self._junctions = Junctions(tables, copies, self._bytes_each)
            self._share, self._toll = _SHARE_AT_JUNCTIONS, TOLL_AT_VERTEX
        self._closed: Bools | None = None  # for each side
        self._on_rim = np.zeros(len(self._in_reach), dtype=bool)
        self._offered = np.zeros(len(self._in_reach))  # the last distance that a window gave
        self.first = np.inf  # the least distance that is still to be passed on
        self.first_at_junction = np.inf  # the same, of the windows that wait at one
        self.work = self._rounds = 0

    @property
    def size(self) -> int:
        return len(self._rays.side)

    @property
    def nbytes(self) -> int:
        """About what the next round, or sorting what is kept, will need."""
        records = self._front.trail, self._front.coverage
        return self._bytes_each * self.size + sum(record.nbytes for record in records if record)

    def confine(self, vertices: Bools) -> None:
        """From now on, enter only the faces at these vertices."""
        tables, sides = self._tables, self._rays.side
        faces = tables.corners.all_of(np.flatnonzero(vertices)) // 3
        self._closed = np.ones(len(tables.exits), dtype=bool)
        self._closed[:-2].reshape(-1, 6)[faces] = False  # each face has six sides
        self._in_reach = mask_of(tables.mesh.tails.reshape(-1, 3)[faces], len(vertices))
        self._on_rim = self._in_reach & ~vertices
        self._pseudosources = self._pseudosources[self._in_reach[self._pseudosources]]
        self._wait([self._waiting((sides < 0) | ~self._closed[sides])])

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

    def start_at_edges(self, edges: Ints, offsets: Floats | float) -> None:
        self._wait([(self._rays, self._origins), starts.from_edges(self._tables, edges, offsets)])

    def start_in_faces(self, faces: Ints, weights: Floats, nodes: Ints) -> Ints:
        """From points, which are `nodes` of the front. Returns the vertices that gained."""
        sigma = self._front.distance.take(nodes)
        rays, origins, corners = starts.from_points(self._tables, faces, weights, nodes, sigma)
        gained = self._arrive([corners], [], origins)
        self._wait([(self._rays, self._origins), (rays, take_rows(origins, rays.origin))])
        return gained

    def advance(self, horizon: float) -> Ints:
        """Carry windows up to `horizon` over a few faces. Returns the vertices that gained."""
        horizon = min(horizon, self._key_of_share())
        rays, origins, waiting = self._rays, self._origins, []
        if (is_later := origins.key > horizon).any():
            waiting.append(self._waiting(is_later))
            rays, origins = self._waiting(~is_later)
        self._rounds += 1
        if self._rounds % 64 in _MARKING_ROUNDS:
            origins = origins._replace(mark=rays.side.copy())
        rays, seen = rays._replace(origin=np.arange(len(rays.side))), []
        if len(nodes := self._due_pseudosources(horizon)):
            fresh, theirs, neighbours = self._from_pseudosources(nodes, len(rays.side))
            rays, origins = join_rows([rays, fresh]), join_rows([origins, theirs])
            seen.append(neighbours)
        if self._junctions:
            rays = self._through_junctions(self._junctions, rays, origins)
        if self._closed is not None:
            rays.side[self._closed.take(rays.side)] = self._tables.nowhere

        reach = origins.key.max(initial=0) + self._tables.longest
        crossing = Crossing(self._tables, self._front, self._closed, reach)
        moved = [
            crossing.carry(Rays._make([column[start : start + _AT_ONCE] for column in rays]))
            for start in range(0, len(rays.side), _AT_ONCE)
        ]
        self.work += crossing.work
        gained = self._arrive(seen + crossing.seen, crossing.grazing, origins)
        if crossing.steps:
            self._record(join_rows(crossing.steps), origins)
        self._wait(waiting + [self._still_useful(part, origins) for part in moved])
        return gained

    def _key_of_share(self) -> float:
        """Nearer windows go first, so that they can rule out farther ones."""
        keys = self._origins.key
        if len(keys) <= _LEAST_ROUND:
            return np.inf
        sample = keys[:: len(keys) // _SAMPLE]
        rank = int(len(sample) * max(_LEAST_ROUND / (len(keys) + 1), self._share))
        return np.partition(sample, rank)[rank]

    def _due_pseudosources(self, horizon: float) -> Ints:
        is_due = self._front.distance.take(self._pseudosources) <= horizon
        due, self._pseudosources = self._pseudosources[is_due], self._pseudosources[~is_due]
        return due

    def _from_pseudosources(self, nodes: Ints, first_row: int) -> tuple[Rays, Origins, Sightings]:
        nodes = sorted_unique(nodes)
        sigma, all_round = self._front.distance.take(nodes), self._all_round.take(nodes)
        back = np.where(all_round, np.nan, self._front.source_angle.take(nodes))
        toll = self._toll * (all_round & (sigma > 0))
        return starts.from_vertices(self._tables, nodes, sigma, back, toll, first_row)

    def _through_junctions(self, junctions: Junctions, rays: Rays, origins: Origins) -> Rays:
        """Those that wait at junctions are trimmed and branched. Their origins pay the toll."""
        waits = rays.side < 0
        others = take_rows(rays, (~waits).nonzero()[0])
        rays, theirs = self._still_useful(take_rows(rays, waits.nonzero()[0]), origins, False)
        if not len(rays.side):
            return others
        origins.sigma[rays.origin] = sigma = theirs.sigma + junctions.tolls(rays)
        # A path goes back by one window's faces, and a label belongs to one source.
        kinds: Ints = np.zeros(len(sigma), dtype=np.intp)
        if self._front.trail is not None:
            kinds = np.arange(len(sigma))
        elif self._front.labels is not None:
            kinds = self._front.labels.take(theirs.node)
        copy = self._first_of_copy(theirs.node) // self._tables.mesh.vertex_count
        return join_rows([others, junctions.pass_on(rays, sigma, copy, kinds)])

    def _waiting(self, mask: Bools) -> tuple[Rays, Origins]:
        rows = mask.nonzero()[0]
        return take_rows(self._rays, rows), take_rows(self._origins, rows)

    def _wait(self, parts: list[tuple[Rays, Origins]]) -> None:
        rays, origins = zip(*parts or [_NO_WINDOWS], strict=True)
        self._rays, self._origins = join_rows(rays), join_rows(origins)
        if self._junctions:
            self.first_at_junction = self._origins.key[self._rays.side < 0].min(initial=np.inf)
        self.first = min(
            self._origins.key.min(initial=np.inf),
            self._front.distance.take(self._pseudosources).min(initial=np.inf),
        )

    def _still_useful(
        self, rays: Rays, origins: Origins, ends_loops: bool = True
    ) -> tuple[Rays, Origins]:
        """The windows that may give some place its distance, with their keys up to date."""
        sigma, nodes = origins.sigma.take(rays.origin), origins.node.take(rays.origin)
        marks, shares = origins.mark.take(rays.origin), rays.shares()
        length, ends = self._tables.entered(rays.side)
        x, y = shares * rays.edge.real + rays.tail.real, shares * rays.edge.imag + rays.tail.imag
        (to_start, to_end), (start, end) = np.sqrt(x * x + y * y), shares * length
        keys = (to_start + to_end + start - end) / 2 + sigma

        # A way through an end of the edge may be shorter all along (Xin and Wang 2009).
        slack = _TIE * length + _ROUNDING * (to_start + np.abs(sigma)) - sigma
        at_tail, at_tip = self._front.distance.take(ends + self._first_of_copy(nodes)) + slack
        useful = (to_end - end < at_tail) & (to_start + start - length < at_tip)
        useful &= (rays.high - rays.low > THINNEST) & (rays.side != self._tables.nowhere)
        if ends_loops:
            # No shortest path enters a face twice. Round a thin spike that may be all that ends it.
            useful &= rays.side != marks
        rows = useful.nonzero()[0]
        return take_rows(rays, rows), take_rows(Origins(sigma, nodes, marks, keys), rows)

    def _first_of_copy(self, nodes: Ints) -> Ints | int:
        count = self._tables.mesh.vertex_count
        return 0 if self._copies == 1 else nodes // count * count

    def _record(self, rays: Rays, origins: Origins) -> None:
        trail, coverage = self._front.trail, self._front.coverage
        if trail is not None and trail.wanted is not None:
            # `nowhere` is clipped to the last face here, and dropped as useless below.
            rays = take_rows(rays, trail.wanted.take(rays.side // 6, mode="clip").nonzero()[0])
        rays, origins = self._still_useful(rays, origins, False)
        if trail is not None:
            trail.keep(rays.in_frames(origins.sigma))
        if coverage is not None:
            coverage.keep(rays.in_frames(origins.sigma))

    def _arrive(self, seen: list[Sightings], grazing: list[Rays], origins: Origins) -> Ints:
        """Offer each apex the pseudosource that sees it. Returns the vertices that gained."""
        tables, front = self._tables, self._front
        if grazing:
            rays = join_rows(grazing)
            to_apex = rays.edge * tables.ratios.take(rays.side)
            seen = [
                *seen,
                Sightings(rays.tail + to_apex, to_apex, rays.side, rays.origin, rays.way),
            ]
        if not seen:
            return _NO_INTS
        sightings = join_rows(seen)
        radius, nodes = np.abs(sightings.apex), origins.node.take(sightings.origin)
        if grazing:
            _, x, y = tables.frames(rays.side >> 1)
            radius[-len(x) :] = rays.in_frames(sigma=0 * x).length_to(x, y)
        corners = prev_halfedges(sightings.side >> 1)
        vertices = tables.mesh.tails.take(corners) + self._first_of_copy(nodes)
        distance = origins.sigma.take(sightings.origin) + radius

        won = front.improve(vertices, distance)
        vertices, distance = vertices.take(won), distance.take(won)
        apex, to_apex, side, _, way = take_rows(sightings, won)
        back = apex * to_apex.conj()
        angles = tables.signposts.signpost_angles.take(corners.take(won))
        front.source_angle[vertices] = angles + np.arctan2(back.imag, back.real)
        front.curvature[vertices], self._offered[vertices] = 1 / radius.take(won), distance
        front.pass_labels(vertices, nodes.take(won))
        if front.trail is not None:
            _, x, y = tables.frames(side >> 1)
            front.trail.record(vertices, distance, way, (x + 1j * y) * (1 - apex / to_apex))
        return vertices
