"""Lays a tape on a surface. Nothing is written."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..core.geometry.mesh import Mesh
from ..core.geometry.nearest import nearest_barycentric, nearest_vertices
from ..core.geometry.sources import Sources
from ..core.tapes import girths, legs
from ..core.util.arrays import Floats, Ints, interpolate, norms
from ..core.util.progress import Steps, within
from ..data.units import length_text
from ..errors import FieldError, noting_warnings
from ..measure import cache
from .surface import Surface, at_spots

_SLID = 0.02  # of a girth: a tape that has moved less is still where it was put
_STOPS = 16  # round a ring, from which it is pulled tight
Legs = dict[bytes, Floats]


@dataclass(frozen=True)
class Tape:
    kind: str  # LENGTH, GIRTH or SLIDING
    spots: Floats  # where it was put
    line: Floats  # that of a girth ends where it starts
    note: str = ""  # why it may not be what was meant

    @property
    def length(self) -> float:
        return legs.length_of(self.line)


def lay(
    surface: Surface, kind: str, stops: list[Sources], known: Legs | None = None
) -> Steps[Tape]:
    """A stop of a length is one spot or the copies of one vertex. `known` legs are used again."""
    notes: list[str] = []
    if kind == "LENGTH":
        spots = np.array([surface.spots(stop)[0] for stop in stops])
        steps = _through(surface, stops, {} if known is None else known)
    else:
        spots = surface.spots(places := Sources.joined(stops))
        steps = _staying(surface, spots) if kind == "GIRTH" else _sliding(surface, places)
    tape = Tape(kind, spots, (yield from noting_warnings(steps, notes)))
    cache.trim()
    if kind == "SLIDING" and (slid := _gap(tape.line, spots)) > _SLID * tape.length:
        notes.append(f"The tape slid {length_text(slid, digits=2)} to a narrower place")
    return replace(
        tape, note=". ".join(dict.fromkeys(filter(None, [*notes, surface.query.warning])))
    )


def stops_at(spots: Floats) -> list[Sources]:
    return [at_spots(spot[None]) for spot in spots]


def _through(surface: Surface, stops: list[Sources], known: Legs) -> Steps[Floats]:
    find = legs.on_cloud if surface.query.shape_input.kind == "POINTS" else legs.shortest
    wanted, count = {}, len(stops) - 1
    line: list[Floats] = []
    for done, (start, end) in enumerate(pairwise(stops)):
        key = surface.spots(start).tobytes() + surface.spots(end).tobytes()
        if (leg := known.get(key)) is None:
            steps = find(surface.prepared.triangle_engine, start, end)
            leg = yield from within(steps, done / count, (done + 1) / count)
        if leg is None:
            which = f"Points {done + 1} and {done + 2}" if len(start.points) else "The two vertices"
            advice = "Bridge wider gaps" if surface.settings.bridge_gaps else "Try Bridge Gaps"
            raise FieldError(f"{which} are on separate parts. {advice}")
        wanted[key] = leg
        line.append(leg[1:] if line else leg)
    known.clear()
    known.update(wanted)
    return np.concatenate(line)


def _staying(surface: Surface, spots: Floats) -> Steps[Floats]:
    points = (yield from girths.staying(surface.slicer, spots)).points
    return np.concatenate([points, points[:1]])


def _sliding(surface: Surface, places: Sources) -> Steps[Floats]:
    """From a loop through the places. If that does not go round, from the tape that stays."""
    slicer, tangents, spots = surface.slicer, surface.prepared.tangents, surface.spots(places)
    stops, loop = places.vertices, spots[:0]
    if len(places.points):
        corners, weights = nearest_barycentric(slicer.mesh, places.points)
        stops = corners[np.arange(len(corners)), weights.argmax(axis=1)]
    if len(np.unique(slicer.points[stops], axis=0)) >= 3:
        loop = yield from within(tangents.girth(stops), 0, 0.5)
    if len(loop) <= 2:
        try:
            stops = _round((yield from within(girths.staying(slicer, spots), 0.5, 0.6)))
        except girths.NoGirth:
            stops = stops[:0]
        if len(stops) >= 3:
            loop = yield from within(tangents.girth(stops), 0.6, 1)
    if len(loop) <= 2:
        raise FieldError(
            "The loop slips off: it finds no waist. Turn off Slide, or pick a narrower place"
        )
    return loop


def _round(ring: girths.Ring) -> Ints:
    """Vertices beside a ring, evenly spread."""
    section, corners = ring.section, ring.section.nodes[np.append(ring.hull, ring.hull[0])]
    along = np.append(0, norms(np.diff(corners, axis=0)).cumsum())
    marks = np.linspace(0, ring.length, _STOPS, endpoint=False)
    even = np.column_stack([np.interp(marks, along, values) for values in corners.T])
    nodes = np.unique(section.segments[ring.segments])
    return np.unique(section.edges[nodes[nearest_vertices(section.nodes[nodes], even)[1]], 0])


def _gap(line: Floats, spots: Floats) -> float:
    """From the nearest of the spots."""
    wires = np.column_stack([np.arange(len(line) - 1), np.arange(1, len(line))])
    feet = interpolate(line, *nearest_barycentric(Mesh(line, wires[:0, [0, 0, 0]], wires), spots))
    return float(norms(feet - spots).min())
