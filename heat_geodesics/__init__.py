"""Distance along surfaces, for Blender and for plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import blender as blender
    from .core.cloud_solver import PointCloudSolver
    from .core.errors import AccuracyWarning
    from .core.grid_solver import GridSolver
    from .core.mesh_solver import MeshSolver, distance
    from .core.polygon_solver import PolygonSolver
    from .core.tet_solver import TetSolver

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
    "AccuracyWarning": ".core.errors",
    "GridSolver": ".core.grid_solver",
    "MeshSolver": ".core.mesh_solver",
    "PointCloudSolver": ".core.cloud_solver",
    "PolygonSolver": ".core.polygon_solver",
    "TetSolver": ".core.tet_solver",
    "distance": ".core.mesh_solver",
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
