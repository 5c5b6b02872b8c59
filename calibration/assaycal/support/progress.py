"""How long computations tell a caller where they are."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default for callers who don't watch."""
