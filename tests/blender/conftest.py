import atexit
import os
import sys

import bpy
import guard
import pytest

import heat_geodesics as hg


@pytest.fixture(autouse=True)
def fresh_scene(capfd):
    guard.empty_file()
    hg.register()
    yield
    hg.unregister()
    # Blender prints an exception in a handler or a property's callback, and carries on.
    assert "Traceback" not in "".join(capfd.readouterr())


def pytest_sessionfinish(exitstatus):
    """After a long run that has used glTF, Blender 4 crashes or hangs while Python shuts down.

    The tests' result then has to stand without that. Other tests start a process of their own to
    see that ours lets it exit.
    """
    used = ("io_scene_gltf2.blender.exp", "io_scene_gltf2.blender.imp")
    if bpy.app.version < (5, 0) and any(name.startswith(used) for name in sys.modules):
        atexit.register(os._exit, int(exitstatus))
        atexit.register(sys.stdout.flush)
