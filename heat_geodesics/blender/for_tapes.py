"""Lengths and girths."""

from bpy.types import Object
from numpy.typing import ArrayLike

from ..core.util.progress import ProgressCallback
from ..errors import run
from ..tapes import taping

__all__ = ["girth", "measure"]


def measure(
    obj: Object, vertices: ArrayLike | None = None, *, use_curve: bool = False, shape: str = "REST"
) -> float:
    """The surface distance between two selected or given vertices, in world units."""
    return run(taping.measure(obj, vertices, use_curve, shape))


def girth(
    obj: Object,
    vertices: ArrayLike | None = None,
    *,
    use_curve: bool = False,
    shape: str = "REST",
    progress: ProgressCallback | None = None,
) -> float:
    """The length of a tape pulled tight from vertices round a limb, in any order. World units."""
    return run(taping.girth(obj, vertices, use_curve, shape), progress)[0]
