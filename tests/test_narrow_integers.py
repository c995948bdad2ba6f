import subprocess
import sys
from pathlib import Path

CORE = """
import numpy as np, shapes, heat_geodesics as hg

points, faces = shapes.plane(150)
solver = hg.MeshSolver(points, faces)
field = solver.distance([0], edges=[[0, 1]], points=[[0.3, 0.4, 0]])
solver.distance_from_each([0, 5], refine=False)
solver.distance([0], exact=True, max_distance=0.3)
solver.distance([0], edges=[[0, 1]], points=[[0.3, 0.4, 0]], draft=True)
solver.paths(field, np.arange(0, 9000, 30), points=[[0.9, 0.8, 0]])
solver.isolines(field, np.linspace(0, 1, 300))
solver.cut_locus(field)
solver.signed_distance(faces=points[faces, 0].max(axis=1) < 0.3)
solver.signed_distance(edges=9000 + np.flatnonzero(np.arange(149) % 9)[:, None] + [0, 1])
solver.transport([0, 900], [[1, 0], [0, 2]])
hg.MeshSolver(*shapes.sphere(600)).log_map(0)
hg.MeshSolver(*shapes.tube(300, 30, 1)).shortest_loop([5, 3010, 6020])
hg.distance(*shapes.t_junctions(30, 300), [0], bridge_seams=True)
points, faces = shapes.plane(30)
hg.distance(points, faces, [0], cost=1 + 50 * (points[:, 0] > 0.5))
hg.PolygonSolver(*shapes.quad_sphere(30)).distance([0])
for method in ("triangles", "kernel"):
    hg.PointCloudSolver(shapes.sphere_points(3000), method=method).distance([0])
for shape in ((150, 150), (20, 20, 20)):
    hg.GridSolver(np.zeros(shape, dtype=bool)).distance([0])
inside = np.random.default_rng(0).random((2000, 3))
hg.TetSolver(inside, shapes.Delaunay(inside).simplices).distance([0])
"""

ADD_ON = """
import bpy, scenes, heat_geodesics as hg

hg.register()
obj = scenes.suzanne(2)
for method in ("VOLUME", "POLYGONS", "FAST", "EXACT", "ACCURATE"):
    hg.blender.compute(obj, vertices=[0, 1], method=method)
hg.blender.isolines_to_curves(obj, count=300)
hg.blender.paths_to_curves(obj, vertices=range(300))
hg.blender.select_ridges(obj)
hg.blender.cut_along_isoline(obj, 0.2)
obj = scenes.sheet(45)
hg.blender.compute(obj, vertices=hg.blender.even_points(obj, 210))
hg.blender.regions(obj, use_face_sets=True)
hg.blender.compute(obj, source="BORDERS")
hg.blender.select_sources(obj)
hg.blender.bake(obj, start=1, end=2)
"""


def run(folder, script):
    (folder / "script.py").write_text(script)
    runner = Path(__file__).parent / "narrow_integers.py"
    return subprocess.run(
        [sys.executable, runner, folder / "script.py"], capture_output=True, text=True, check=False
    )


def test_a_narrow_product_is_caught(tmp_path):
    (tmp_path / "overflowing.py").write_text("import numpy\nkeys = numpy.arange(500) * 500")
    assert "needs 64 bits" in run(tmp_path, "import overflowing").stderr


def test_the_core_has_no_narrow_product(tmp_path):
    done = run(tmp_path, CORE)
    assert done.returncode == 0, done.stderr


def test_the_add_on_has_no_narrow_product(tmp_path):
    done = run(tmp_path, ADD_ON)
    assert done.returncode == 0, done.stderr
