"""What the core raises and warns of, besides ValueError."""

import warnings


class AccuracyWarning(RuntimeWarning):
    """An iteration reached its bound, so distances may be less accurate than usual."""


def warn_stopped_short(what: str, bound: int) -> None:
    """Say that the iteration `what` ended at its bound."""
    message = f"{what} stopped after {bound} rounds; distances may be less accurate than usual"
    warnings.warn(message, AccuracyWarning, stacklevel=2)


def warn_too_much_work() -> None:
    """Say that unfolding gave up on triangles that needed it."""
    message = (
        "The triangles are too thin or tangled to unfold in reasonable time, so distances may be "
        "several percent off. Remove doubled faces, remesh, or use the Exact method"
    )
    warnings.warn(message, AccuracyWarning, stacklevel=2)


def warn_underflow() -> None:
    """Say that heat did not reach all of a component."""
    message = "Heat faded out before it reached the far end; smooth more, or refine"
    warnings.warn(message, AccuracyWarning, stacklevel=2)
