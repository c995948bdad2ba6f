import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from shapes import max_error

import heat_geodesics as hg
from heat_geodesics.core.volumes import cells


def over_all_lines(walls, spacing, source):
    """Shortest chains of lines between centres that enter no obstacle. Corners may be touched."""
    centres, blocks = np.argwhere(~walls), np.argwhere(walls)
    first, second = np.triu_indices(len(centres), 1)
    lines = (centres[second] - centres[first]).T[..., None] + 1e-12
    offsets = blocks.T[:, None] - centres[first].T[..., None]
    times = np.sort([(offsets + side) / lines for side in (-0.5, 0.5)], axis=0)
    inside = times[1].min(axis=0).clip(max=1) - times[0].max(axis=0).clip(min=0)
    clear = (inside < 1e-9).all(axis=1)
    lengths = np.linalg.norm(lines[:, clear, 0].T * spacing, axis=1)
    graph = sparse.csr_matrix((lengths, (first[clear], second[clear])), (len(centres),) * 2)
    return csgraph.dijkstra(graph, directed=False, indices=source)


@pytest.mark.parametrize("spacing", [1, (5, 1, 1), (1e-9, 2e-9, 3e-9)])
def test_open_space_is_exact_from_many_seeds(spacing):
    shape = 6, 20, 17
    centres = np.indices(shape).reshape(3, -1).T * np.array(spacing)
    seeds = np.random.default_rng(0).choice(len(centres), 40, replace=False)
    found = hg.GridSolver(np.zeros(shape), spacing).distance(seeds).ravel()
    assert found == pytest.approx(KDTree(centres[seeds]).query(centres)[0], abs=0)


@pytest.mark.parametrize("sparsest", [0, 64], ids=["searched", "stored"])
@pytest.mark.parametrize(("shape", "spacing"), [((18, 18), 1), ((12, 24), (3, 1)), ((7, 7, 7), 1)])
def test_scattered_obstacles(shape, spacing, sparsest, monkeypatch):
    monkeypatch.setattr(cells, "_SPARSEST", sparsest)
    walls = np.random.default_rng(1).random(shape) < 0.6
    walls &= (np.indices(shape) % 2).all(axis=0)  # none touch, which would close their corners
    found = hg.GridSolver(walls, spacing).distance([0])[~walls]
    exact = over_all_lines(walls, spacing, 0)
    assert (found >= exact - 1e-9).all()
    assert max_error(found, exact) < 0.02


@pytest.mark.parametrize("axes", [2, 3])
def test_a_wall_of_cells_that_touch_at_their_corners_is_tight(axes):
    levels = np.indices((9,) * axes).sum(axis=0)
    assert (np.isinf(hg.GridSolver(levels == 8).distance([0])) == (levels >= 8)).all()


@pytest.mark.parametrize(("rise", "width"), [(1, 1), (0.5, 1.2), (0.23, 3)])
def test_a_long_slanted_corridor_is_straight(rise, width):
    i, j = np.indices((400, 400))
    walls = np.abs(j - rise * i) > width
    assert max_error(hg.GridSolver(walls).distance([0])[~walls], np.hypot(i, j)[~walls]) < 0.01


def test_a_long_maze_takes_few_rounds():
    walls = np.zeros((121, 120), bool)
    walls[1::4, :-1] = walls[3::4, 1:] = True
    stages = []
    found = hg.GridSolver(walls).distance([0], progress=lambda *stage: stages.append(stage))
    assert found[-1, -1] == pytest.approx(119 + 60 * (117 + 2 * 2**0.5))
    assert len(stages) < 20


def test_a_limit_changes_nothing_within_it():
    walls = np.zeros((40, 40), bool)
    walls[20, :30] = True
    solver = hg.GridSolver(walls)
    whole = solver.distance([0])
    assert solver.distance([0], max_distance=50) == pytest.approx(
        np.where(whole > 50, np.inf, whole)
    )
