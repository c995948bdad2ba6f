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
