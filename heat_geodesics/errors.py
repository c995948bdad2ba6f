"""What the add-on raises."""

import dis
import logging
import re
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .core.util.errors import AccuracyWarning
from .core.util.progress import ProgressCallback, Steps, T, finish

_NUMERICS = "numpy", "scipy", f"{__package__}.core."
# SuperLU and Qhull raise RuntimeError when they run out, and NumPy ValueError for a vast array.
_SAYS_NO_MEMORY = re.compile(
    "malloc fails|(not enough|insufficient) memory|array is too big|maximum allowed (size|dim)",
    re.IGNORECASE,
)
_NO_MEMORY = "There is not enough memory. Set a Radius, or decimate the mesh"
_FAILED = (
    "The computation failed on this shape. Try Merge by Distance and Degenerate Dissolve, "
    "less extreme settings, or another Method"
)


class FieldError(ValueError):
    """A request that cannot be met. The message is for the artist, and nothing has changed."""


@contextmanager
def plainly() -> Iterator[None]:
    """Turn refusals, and failures of the numerics, into FieldError. Also works as a decorator."""
    try:
        yield
    except FieldError:
        raise
    except Exception as error:
        if (message := _message(error)) is None:
            raise
        logging.getLogger(__name__).debug(message, exc_info=True)
        raise FieldError(message) from error


def plain_errors(steps: Steps[T]) -> Steps[T]:
    """The same work, done plainly(). What the caller raises between the steps stays as it is."""
    with plainly():
        return (yield from steps)


def run(steps: Steps[T], progress: ProgressCallback | None = None) -> T:
    """For scripts: do the work plainly(), to its end."""
    return finish(plain_errors(steps), progress)


def _message(error: Exception) -> str | None:
    """For the artist. None for what is no matter of numbers, such as a TypeError in a call."""
    frames = list(traceback.walk_tb(error.__traceback__))
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    if isinstance(error, MemoryError | ValueError) and _is_refusal(error, modules[-1]):
        return str(error)
    if isinstance(error, MemoryError) or _SAYS_NO_MEMORY.search(str(error)):
        return _NO_MEMORY
    in_numerics = any(name.startswith(_NUMERICS) for name in [*modules, type(error).__module__])
    if in_numerics or isinstance(error, ArithmeticError | ValueError):
        return _FAILED
    return None


def _is_refusal(error: Exception, module: str) -> bool:
    """Whether a raise statement of ours made it, and so its text is meant to be read.

    NumPy's compiled code leaves no frame, so its errors also end in ours, but at a call.
    """
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if not (last and error.args and module.startswith(f"{__package__}.")):
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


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
