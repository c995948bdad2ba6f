import pytest

from heat_geodesics.core.prepared import small_parts


@pytest.fixture(autouse=True)
def heat_on_small_parts_too(monkeypatch):
    """Or these tests, whose meshes are small, would not reach the heat method."""
    monkeypatch.setattr(small_parts, "_FEW", 0)
