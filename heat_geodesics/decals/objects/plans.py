"""Where a decal or a stripe is to go, in the world; and the same as its object stores it."""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ...core.decals import squares, stripes
from ...core.decals.cutout import Cutout
from ...core.util import checks
from ...core.util.arrays import Complexes, Floats, norms
from ...core.util.progress import Steps, within
from ...data import geometry, modifiers, strokes
from ...data.units import length_text
from ...errors import FieldError
from ...measure.staging import Staging
from . import records
from .hosts import Hosts
from .records import CURVE, DECAL, KEY, POINTS

UPS = np.array([[0.0, 0, 1], [0, 1, 0]])  # in the world: on walls, and on floors
SMALLEST = 1e-5  # of the surface's size: a mesh has single precision
_FAR = {DECAL: 0.1, POINTS: 0.1, CURVE: 0.3}  # of the surface's size


@dataclass(frozen=True)
class Run:
    points: Floats
    is_closed: bool = False


@dataclass(frozen=True)
class Plan:
    kind: str
    runs: tuple[Run, ...]  # a square has one point, and a curve has a run for each spline
    size: float  # a stripe's width
    angle: float = 0.0
    is_behind: bool = False
    is_stretched: bool = False
    curve: Any = None

    @property
    def points(self) -> Floats:
        return np.concatenate([run.points for run in self.runs])

    def at(self, points: Floats) -> "Plan":
        each = np.split(points, np.cumsum([len(run.points) for run in self.runs])[:-1])
        runs = (replace(run, points=part) for run, part in zip(self.runs, each, strict=True))
        return replace(self, runs=tuple(runs))


def of_square(point: ArrayLike, size: float, angle: float, is_behind: bool) -> Plan:
    if len(world := checks.finite_numbers(point, "point")) != 3:
        raise FieldError(f"point must have 3 coordinates, not {len(world)}")
    if not np.isfinite(angle := checks.number(angle, "angle")):
        raise FieldError(f"angle must be finite, not {angle}")
    size, is_behind = checks.positive(size, "size"), checks.flag(is_behind, "use_back")
    return Plan(DECAL, (Run(world[None]),), size, angle, is_behind)


def of_stripe(
    points: Any, width: float, is_closed: bool, is_stretched: bool, is_behind: bool
) -> Plan:
    """`points` may be a curve object. A way that ends where it began is closed."""
    width, is_closed = checks.positive(width, "width"), checks.flag(is_closed, "closed")
    flags = checks.flag(is_behind, "use_back"), checks.flag(is_stretched, "stretch")
    if isinstance(points, bpy.types.Object):
        runs = tuple(Run(run.points, run.is_closed or is_closed) for run in _splines(points))
        return Plan(CURVE, runs, width, 0.0, *flags, points)
    if len(world := checks.positions(points, "points")) < 2:
        raise FieldError("A stripe needs two or more points, or a curve")
    return Plan(POINTS, (_run(world, is_closed, 1e-4 * width),), width, 0.0, *flags)


def require_near(hosts: Hosts, plan: Plan) -> None:
    surface, points = hosts.surface, plan.points
    gaps = norms(surface.nearest(points)[1] - points)
    if (is_far := gaps > max(plan.size, _FAR[plan.kind] * surface.extent)).any():
        first = int(is_far.argmax())
        what = {DECAL: "The point", POINTS: f"Point {first}", CURVE: "The curve"}[plan.kind]
        raise FieldError(
            f'{what} is {length_text(gaps[first])} from "{hosts.obj.name}", which is too far. '
            "Put it on the surface"
        )


def cut(hosts: Hosts, plan: Plan, aspect: float | None, is_draft: bool = False) -> Steps[Cutout]:
    """With the UVs of an image of that width over height, if there is one."""
    surface = hosts.surface
    if not SMALLEST < plan.size / surface.extent < 1 / SMALLEST:
        raise FieldError(f"A size of {plan.size:g} does not suit a mesh of size {surface.extent:g}")
    if plan.kind == DECAL:
        square = replace(_square(hosts, plan), aspect=aspect or 1.0)
        each = [(yield from squares.cut(surface, square, hosts.gap, is_draft))]
    else:
        each, ways = [], []
        find = hosts.router.along if plan.kind == CURVE else hosts.router.through
        for done, run in enumerate(plan.runs):
            steps = find(run.points, plan.size, run.is_closed, plan.is_behind)
            shares = 0.6 * (done + np.arange(2)) / len(plan.runs)
            ways.append((yield from within(steps, *shares.tolist())))
        cuts = yield from within(stripes.cut(surface, ways, plan.size, hosts.gap), 0.6, 1)
        for run, (cutout, length) in zip(plan.runs, cuts, strict=True):
            repeats = 1 if plan.is_stretched else length / (aspect or 1)
            if aspect and run.is_closed:  # so that the image joins up
                repeats = max(round(repeats), 1)
            each.append(replace(cutout, uv=cutout.uv.real * repeats / length + 1j * cutout.uv.imag))
    if not len((cutout := Cutout.joined(each)).faces):
        raise FieldError("No face lies under the decal. Try another spot")
    return cutout


def stored(hosts: Hosts, plan: Plan, to_local: Floats) -> dict[str, Any]:
    """For the object's custom property. Up and facing are vectors, which turn with the host."""
    square = _square(hosts, plan)
    spots, turns = hosts.surface.carried(plan.points, hosts.points, hosts.rest)
    up, facing = (
        np.array([square.axes.imag, np.cross(square.axes.real, square.axes.imag)]) @ turns[0]
    )
    pointers = {"across": hosts.across, "curve": plan.curve}
    return {name: block for name, block in pointers.items() if block} | {
        "kind": plan.kind,
        "points": geometry.transformed(spots, to_local).ravel().tolist(),
        "counts": [len(run.points) for run in plan.runs],
        "closed": [int(run.is_closed) for run in plan.runs],
        "up": (to_local[:3, :3] @ up).tolist(),
        "facing": (facing @ np.linalg.inv(to_local[:3, :3])).tolist(),
        "size": plan.size,
        "stretch": int(plan.is_stretched),
        "bridge_gaps": hosts.gap,
        "at_rest": int(hosts.is_at_rest),
    }


def hosts_of(
    decal: Any, as_placed: bool = False, across: Any = None, gap: float | None = None
) -> Hosts:
    """`as_placed` takes them out of their pose, if the decal was placed at rest."""
    record, growth = decal[KEY], records.drift(decal)[1]
    across = record.get("across") if across is None else across
    gap = record["bridge_gaps"] * growth if gap is None else gap
    return Hosts(records.host_of(decal), across, gap, as_placed and bool(record["at_rest"]))


def shared_hosts(decal: Any, known: dict[Any, Hosts]) -> Hosts:
    """hosts_of() as placed, read once for all the decals that have the same."""
    record = decal[KEY]
    gap = round(records.drift(decal)[1], 4) * record["bridge_gaps"]
    if (key := (decal.parent, record.get("across"), gap, record["at_rest"])) not in known:
        known[key] = hosts_of(decal, as_placed=True)
    return known[key]


def of_object(decal: Any, hosts: Hosts, reflection: Floats | None = None) -> Plan:
    """Where it now lies, with any move that the artist has given it. Or else its mirror image."""
    record, (drift, growth) = decal[KEY], records.drift(decal)
    matrix = (np.eye(4) if reflection is None else reflection) @ records.world_matrix(decal) @ drift
    at_rest = geometry.transformed(np.reshape(record["points"], (-1, 3)), matrix)
    spots, turns = hosts.surface.carried(at_rest, hosts.rest, hosts.points)
    if reflection is not None:
        gaps = norms(hosts.surface.carried(at_rest, hosts.rest, hosts.rest)[0] - at_rest)
        if gaps.max() > max(record["size"] * growth, _FAR[DECAL] * hosts.surface.extent):
            raise FieldError(f'"{hosts.obj.name}" has no surface at the mirrored place')
    ends = np.cumsum(record["counts"])[:-1]
    runs = tuple(map(Run, np.split(spots, ends), map(bool, record["closed"])))
    plan = Plan(record["kind"], runs, record["size"] * growth, is_stretched=bool(record["stretch"]))
    normal = hosts.surface.normals(hosts.surface.nearest(spots[:1])[0])[0]
    facing = np.array(record["facing"]) @ np.linalg.pinv(matrix[:3, :3]) @ turns[0]
    plan = replace(plan, is_behind=bool(facing @ normal < 0))
    if plan.kind == DECAL:
        up = matrix[:3, :3] @ np.array(record["up"]) @ turns[0]
        return replace(plan, angle=float(np.angle(-1j * (up @ _square(hosts, plan).axes))))
    if reflection is not None:  # lettering must run the other way, to keep its top up
        return replace(plan, runs=tuple(replace(run, points=run.points[::-1]) for run in runs))
    if (curve := record.get("curve")) and curve.users_scene:
        is_closed = all(run.is_closed for run in runs) and not any(
            s.is_closed for s in _splines(curve)
        )
        return of_stripe(curve, plan.size, is_closed, plan.is_stretched, plan.is_behind)
    return plan


def reflection_of(hosts: Hosts, axis: str | None) -> Floats:
    """In the world: across the host's own axis, or by default as its Mirror modifier does."""
    mirrors = modifiers.mirrors(hosts.obj, geometry.current_depsgraph())
    if axis is None and mirrors:
        local = mirrors[0][0]
    else:
        index = "XYZ".index(checks.choice(axis or "X", "axis", ("X", "Y", "Z")))
        local = np.diag(np.where(np.arange(4) == index, -1.0, 1.0))
    return hosts.matrix @ local @ np.linalg.inv(hosts.matrix)


def axes_of(normal: Floats, plan: Plan) -> Complexes:
    return squares.upright(normal, UPS, plan.angle)


def _square(hosts: Hosts, plan: Plan) -> squares.Square:
    faces, spots = hosts.surface.nearest(plan.points[:1])
    normal = hosts.surface.normals(faces)[0] * (-1 if plan.is_behind else 1)
    return squares.Square(faces[0], spots[0], axes_of(normal, plan), plan.size)


def _run(points: Floats, is_closed: bool, tolerance: float) -> Run:
    if len(points) > 3 and norms(points[0] - points[-1]) <= tolerance:
        return Run(points[:-1], True)
    return Run(points, is_closed)


def _splines(curve: Any) -> list[Run]:
    if curve.type not in {"CURVE", "CURVES"}:
        raise FieldError(f'"{curve.name}" is not a curve')
    with Staging(curve, depsgraph := geometry.current_depsgraph()) as staging:
        staging.enable([curve])
        matrix = geometry.world_matrix(curve, depsgraph)
        segments: Any = (
            strokes.without_profile(curve)[0]
            if _has_faces(curve)
            else strokes.of(curve.evaluated_get(depsgraph))
        )
    segments = geometry.transformed(
        segments[(segments[:, 0] != segments[:, 1]).any(axis=1)], matrix
    )
    if not len(segments):
        raise FieldError(f'"{curve.name}" has no length')
    tolerance = geometry.ROUNDING * np.ptp(segments, axis=(0, 1)).max()
    breaks = np.flatnonzero(norms(segments[1:, 0] - segments[:-1, 1]) > tolerance) + 1
    chains = np.split(segments, breaks)
    return [_run(np.vstack([chain[:, 0], chain[-1:, 1]]), False, tolerance) for chain in chains]


def _has_faces(curve: Any) -> bool:
    data = curve.data
    return curve.type == "CURVE" and (
        data.dimensions == "2D" or any(getattr(data, k) for k in strokes.PROFILE)
    )
