"""What the core raises and warns of, besides ValueError."""

import warnings


class AccuracyWarning(RuntimeWarning):
    """An iteration reached its bound, so distances may be less accurate than usual."""


def warn_stopped_short(what: str, bound: int) -> None:
    """Say that the iteration `what` ended at its bound."""
    message = f"{what} stopped after {bound} rounds; distances may be less accurate than usual"
    warnings.warn(message, AccuracyWarning, stacklevel=2)


def warn_underflow() -> None:
    """Say that heat did not reach all of a part."""
    message = "Heat faded out before it reached the far end; smooth more, or refine"
    warnings.warn(message, AccuracyWarning, stacklevel=2)
