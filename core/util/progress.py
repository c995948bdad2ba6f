"""Long work is written as a generator, so that a caller can report on it, pause it or drop it."""

from collections.abc import Callable, Generator
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[tuple[str, float], None, T]  # yields the coming stage and the share done
ProgressCallback = Callable[[str, float], object]


def finish(steps: Steps[T], progress: ProgressCallback | None = None) -> T:
    """Run to the end, and return the result."""
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of stage and share done, not {progress!r}")
    while True:
        try:
            stage = next(steps)
        except StopIteration as end:
            return end.value
        if progress is not None:
            progress(*stage)


def within(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """The same work, as the stretch from `start` to `end` of a larger job."""
    while True:
        try:
            stage, share = next(steps)
        except StopIteration as stop:
            return stop.value
        yield stage, start + share * (end - start)
