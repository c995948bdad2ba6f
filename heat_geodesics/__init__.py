"""Distance along surfaces, for Blender and for plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import blender as blender
    from .core.engines.grid import GridSolver
    from .core.engines.points import PointCloudSolver
    from .core.engines.polygons import PolygonSolver
    from .core.engines.tets import TetSolver
    from .core.engines.triangles import MeshSolver, distance
    from .core.util.errors import AccuracyWarning

__all__ = [
    "AccuracyWarning",
    "GridSolver",
    "MeshSolver",
    "PointCloudSolver",
    "PolygonSolver",
    "TetSolver",
    "distance",
    "register",
    "unregister",
]

# Imported on first use: enabling the add-on must not load SciPy, and the core must not need bpy.
_HOMES = {
    "AccuracyWarning": ".core.util.errors",
    "GridSolver": ".core.engines.grid",
    "MeshSolver": ".core.engines.triangles",
    "PointCloudSolver": ".core.engines.points",
    "PolygonSolver": ".core.engines.polygons",
    "TetSolver": ".core.engines.tets",
    "distance": ".core.engines.triangles",
}


def __getattr__(name: str) -> Any:
    if name == "blender":
        return import_module(".blender", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "blender"]


def register() -> None:
    """Add the panel, operators and properties to Blender."""
    from . import registration

    registration.register()


def unregister() -> None:
    """Take out all that register() added."""
    from . import registration

    registration.unregister()
