import bpy
import pytest

import heat_geodesics as hg


@pytest.fixture(autouse=True)
def fresh_scene(capfd):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    hg.register()
    yield
    hg.unregister()
    # Blender prints an exception in a handler or a property's callback, and carries on.
    assert "Traceback" not in "".join(capfd.readouterr())
