"""Whatever fails in NumPy or SciPy, the artist reads a plain message and loses nothing."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import scenes
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import ConvexHull

import heat_geodesics as hg
from heat_geodesics.actions import computing
from heat_geodesics.core.derived import decals
from heat_geodesics.core.engines import triangles
from heat_geodesics.core.util import arrays, checks
from heat_geodesics.errors import FieldError, plainly
from heat_geodesics.ui import base

ops = bpy.ops.heat_geodesics
FAILED, NO_MEMORY = "The computation failed on this shape", "There is not enough memory"


def divide_by_zero():
    with np.errstate(all="raise"):
        np.ones(1) / 0


FAILURES = {
    "LinAlgError": (lambda: np.linalg.inv(np.zeros((2, 2))), FAILED),
    "QhullError": (lambda: ConvexHull(np.zeros((5, 3))), FAILED),
    "RuntimeError": (lambda: splu(sparse.csc_matrix((2, 2))), FAILED),
    "FloatingPointError": (divide_by_zero, FAILED),
    "OverflowError": (lambda: np.array([10**30], dtype=np.int64), FAILED),
    "ValueError": (lambda: np.ones(2) + np.ones(3), FAILED),
    "MemoryError": (lambda: np.empty(1 << 57), NO_MEMORY),
    "too big": (lambda: np.empty((1 << 40, 1 << 40)), NO_MEMORY),
}


@pytest.fixture(params=FAILURES)
def sabotage(request, monkeypatch):
    """Makes a function fail, and returns the message to expect."""
    fail, message = FAILURES[request.param]

    def replace(owner, name):
        monkeypatch.setattr(owner, name, lambda *_, **__: fail())
        return message

    return replace


def assert_refused(obj, message, operator, **properties):
    before = repr(scenes.contents(obj))
    with pytest.raises(RuntimeError, match=f"^Error: {message}"):
        operator(**properties)
    assert repr(scenes.contents(obj)) == before


def test_a_job_and_the_console(sabotage):
    obj, message = scenes.sheet(), sabotage(triangles.TriangleEngine, "_whole")
    assert_refused(obj, message, ops.compute)
    with pytest.raises(FieldError, match=message):
        hg.blender.compute(obj)


def test_an_operator_without_stages(sabotage):
    obj = scenes.sheet()
    hg.blender.compute(obj)
    assert_refused(obj, sabotage(computing, "select_sources"), ops.select_sources)
    assert_refused(obj, sabotage(decals.DecalLayout, "__init__"), ops.decal, point=(0, 0, 0))


def test_a_modal_tool_reports_and_puts_all_back(sabotage):
    said = []
    tool = SimpleNamespace(follow=None, report=lambda _, text: said.append(text))
    tool.cancel = lambda _: said.append("cancelled")
    tool.guarded = lambda work: base.Action.guarded(tool, work)
    message = sabotage(tool, "follow")
    assert base.Drag.modal(tool, bpy.context, None) == {"CANCELLED"}
    assert said[0].startswith(message) and said[1:] == ["cancelled"]


def test_a_live_field_and_an_edit_in_the_panel(sabotage):
    obj = scenes.sheet()
    field = hg.blender.compute(obj, use_live=True)
    message = sabotage(triangles.TriangleEngine, "_whole")
    obj.data.vertices[0].co.z = 1
    obj.data.update()
    scenes.settle()
    assert field.is_stale and field.problem.startswith(message)
    field.problem = ""
    field.method = "EXACT"
    assert field.problem.startswith(message)


def test_the_cores_refusals_keep_their_words_and_numpys_do_not():
    with pytest.raises(FieldError, match="size must be a finite number"), plainly():
        checks.positive(-1, "size")
    # NumPy's compiled code raises this one, from a line of the core.
    with pytest.raises(FieldError, match=FAILED) as caught, plainly():
        arrays.ranges(np.ones(2, int), np.ones(3, int))
    assert isinstance(caught.value.__cause__, ValueError)


def test_a_scripts_own_errors_are_left_alone():
    def stop(stage, share):
        raise ValueError("my own")

    with pytest.raises(ValueError, match="my own"):
        hg.blender.compute(scenes.sheet(), progress=stop)
    with pytest.raises(TypeError), plainly():
        len(1)
