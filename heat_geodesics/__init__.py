"""Distance along surfaces, for Blender and for plain Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import blender as blender
    from .core.solvers import (
        GridSolver,
        MeshSolver,
        PointCloudSolver,
        PolygonSolver,
        TetSolver,
        distance,
    )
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


def __getattr__(name: str) -> Any:
    """Imported on first use: enabling the add-on must not load SciPy, nor the core need bpy."""
    if name == "blender":
        return import_module(".blender", __name__)
    if name in __all__:
        home = ".core.util.errors" if name == "AccuracyWarning" else ".core.solvers"
        return getattr(import_module(home, __name__), name)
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
