"""Lengths and girths. All are in world units, and `points` are world positions."""

import os
import warnings

from bpy.types import Object
from numpy.typing import ArrayLike

from ..core.util import checks
from ..core.util.errors import AccuracyWarning
from ..core.util.progress import ProgressCallback, Steps
from ..errors import plainly, run
from ..tapes import keeping, stored, tables, taping
from ..tapes.laying import Tape

__all__ = ["girth", "measure", "measure_again", "tapes", "tapes_csv"]


def measure(
    obj: Object,
    vertices: ArrayLike | None = None,
    *,
    points: ArrayLike | None = None,
    bridge_gaps: float = 0.0,
    use_curve: bool = False,
    keep: str | None = None,
    shape: str = "REST",
    progress: ProgressCallback | None = None,
) -> float:
    """The surface distance between two selected or given vertices, or through `points` in turn.

    With `keep`, it is kept as a curve of that name.
    """
    steps = taping.take(
        obj,
        "LENGTH",
        vertices,
        points,
        shape=shape,
        bridge_gaps=bridge_gaps,
        use_curve=use_curve,
        keep=keep,
    )
    return _length(steps, progress)


def girth(
    obj: Object,
    vertices: ArrayLike | None = None,
    *,
    points: ArrayLike | None = None,
    use_slide: bool = True,
    use_curve: bool = False,
    keep: str | None = None,
    shape: str = "REST",
    progress: ProgressCallback | None = None,
) -> float:
    """The length of a tape round a limb: square to it at one place, or through three or more.

    With `use_slide` it is pulled tight, and warns if it slides far. `keep` is as in measure().
    """
    with plainly():
        kind = "SLIDING" if checks.flag(use_slide, "use_slide") else "GIRTH"
    steps = taping.take(obj, kind, vertices, points, shape=shape, use_curve=use_curve, keep=keep)
    return _length(steps, progress)


def tapes(obj: Object | None = None) -> dict[str, float]:
    """The kept tapes of an object or of the scene, as last measured. NaN if that failed."""
    return {curve.name: stored.length_of(curve) for curve in stored.tapes_of(obj)}


def measure_again(
    obj: Object | None = None, *, progress: ProgressCallback | None = None
) -> dict[str, float]:
    """tapes(), on the meshes and in the poses as they are now."""
    run(keeping.measure_again(stored.tapes_of(obj)), progress)
    return tapes(obj)


def tapes_csv(
    obj: Object | None = None,
    *,
    filepath: str | os.PathLike[str] | None = None,
    separator: str = "COMMA",
) -> str:
    """tapes() as a table in the scene's unit, which is also saved if there is a `filepath`."""
    with plainly():
        text = tables.text_of(stored.tapes_of(obj), separator)
    if filepath is not None:
        tables.save(text, filepath)
    return text


def _length(steps: Steps[Tape], progress: ProgressCallback | None) -> float:
    tape = run(steps, progress)
    if tape.note:
        warnings.warn(tape.note, AccuracyWarning, stacklevel=3)
    return tape.length
