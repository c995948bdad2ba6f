"""What the add-on raises."""

import warnings

from .core.util.errors import AccuracyWarning
from .core.util.progress import Steps, T


class FieldError(ValueError):
    """A request that cannot be met. The message is for the artist, and nothing has changed."""


def plain_errors(steps: Steps[T]) -> Steps[T]:
    """The same work, with the core's refusals as messages for the artist."""
    try:
        return (yield from steps)
    except MemoryError as error:
        is_estimate = type(error) is MemoryError and error.args
        advice = "There is not enough memory. Set a Radius, or decimate the mesh"
        raise FieldError(str(error) if is_estimate else advice) from None
    except FieldError:
        raise
    except ValueError as error:
        raise FieldError(str(error)) from error


def noting_warnings(steps: Steps[T], notes: list[str]) -> Steps[T]:
    """Collects accuracy warnings. Blender runs between the steps, so each is watched alone."""
    while True:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            try:
                stage = next(steps)
            except StopIteration as end:
                return end.value
            finally:
                notes += [str(w.message) for w in caught if w.category is AccuracyWarning]
        yield stage
