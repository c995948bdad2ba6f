"""What must hold on any mesh."""

import numpy as np
import shapes
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation
from seeded import generators, seeded

import heat_geodesics as hg

TOLERANCE = 1e-3  # of the largest distance; docs/accuracy.md states it


def lumpy(rng):
    points, faces = shapes.hull(shapes.sphere_points(150) + rng.normal(0, 0.002, (150, 3)))
    return points * rng.uniform(0.8, 1.2, (150, 1)), faces


def damaged(rng):
    points, faces = lumpy(rng)
    faces = faces[rng.random(len(faces)) > rng.uniform(0, 0.4)]
    flipped = rng.random(len(faces)) < 0.3
    faces[flipped] = faces[flipped, ::-1]
    for a, b, c in rng.choice(faces, 6):
        points[a] = points[b] + rng.choice([0, 1e-9, 0.5]) * (points[c] - points[b])
    strays = rng.integers(0, len(points), (rng.integers(8), 3))
    return points, np.concatenate([faces, rng.choice(faces, 5), strays])


def assert_close(found, expected):
    assert shapes.max_error(found, expected) < TOLERANCE


@seeded
@given(generators, st.booleans(), st.floats(-12, 12))
def test_rigid_motion_and_scale(rng, refine, exponent):
    (points, faces), scale = lumpy(rng), 10**exponent
    moved = scale * (Rotation.from_rotvec(rng.normal(size=3)).apply(points) + rng.normal(size=3))
    expected = hg.distance(points, faces, [3, 90], refine=refine)
    assert_close(hg.distance(moved, faces, [3, 90], refine=refine) / scale, expected)


@seeded
@given(generators, st.booleans())
def test_renumbering(rng, refine):
    points, faces = lumpy(rng)
    new = rng.permutation(len(points))
    shuffled = points[np.argsort(new)], np.roll(rng.permutation(new[faces]), 1, axis=1)
    expected = hg.distance(points, faces, [3], refine=refine)
    assert_close(hg.distance(*shuffled, new[[3]], refine=refine)[new], expected)


@seeded
@given(generators)
def test_damaged_mesh_lies_between_straight_line_and_edge_path(rng):
    points, faces = damaged(rng)
    source, edges = faces[0, 0], shapes.edges_of(faces)[0]
    lengths = shapes.straight(*points[edges.T]) + 1e-300
    graph = sparse.csr_matrix((lengths, tuple(edges.T)), (len(points),) * 2)
    along_edges = csgraph.dijkstra(graph, directed=False, indices=source)
    reached = np.isfinite(along_edges)
    found = hg.distance(points, faces, [source])
    slack = TOLERANCE * along_edges[reached].max()
    assert (np.isfinite(found) == reached).all()
    assert (found >= shapes.straight(points, points[source]) - slack).all()
    assert (found <= along_edges + slack).all()


@seeded
@given(generators, st.sampled_from([1, 30]), st.booleans())
def test_heat_alone_survives_damage(rng, time_factor, bridge_seams):
    points, faces = damaged(rng)
    solver = hg.MeshSolver(points, faces, time_factor, bridge_seams=bridge_seams)
    sources = rng.choice(len(points), rng.integers(1, 4))
    found = solver.distance(sources, refine=False)
    assert (found >= 0).all()
    assert not found[sources].any()
    assert (np.isfinite(found) == np.isfinite(solver.distance(sources, refine=True))).all()


@seeded
@given(generators)
def test_paths_end_on_any_field(rng):
    points, faces = damaged(rng)
    field = rng.random(len(points))
    paths = hg.MeshSolver(points, faces).paths(field, np.arange(0, len(points), 10))
    assert np.allclose([path[0] for path in paths], points[::10])
    assert np.isfinite(np.concatenate(paths)).all()
