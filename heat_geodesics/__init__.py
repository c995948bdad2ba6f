"""Distance along surfaces, for Blender and for plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import blender as blender
    from .core.solvers.domains import GridSolver, PointCloudSolver, PolygonSolver, TetSolver
    from .core.solvers.mesh import MeshSolver, distance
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
_HOMES = {
    "AccuracyWarning": "util.errors",
    "MeshSolver": "solvers.mesh",
    "distance": "solvers.mesh",
}


def __getattr__(name: str) -> Any:
    """Imported on first use: enabling the add-on must not load SciPy, nor the core need bpy."""
    if name == "blender":
        return import_module(".blender", __name__)
    if name in __all__:
        return getattr(
            import_module(f".core.{_HOMES.get(name, 'solvers.domains')}", __name__), name
        )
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
