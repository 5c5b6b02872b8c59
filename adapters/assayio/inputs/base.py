"""What every input offers to the daemon. Times are Unix seconds on this machine's clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Change:
    """From ``at`` on the input has this value, or with None it has none."""

    at: float
    value: str | None
    problem: str | None = None
    """Why there is no value, with the remedy."""
    held_since: float | None = None
    """Only with an input's first value: the source's word that it has been there since then."""


class Input(Protocol):
    """Safe to call from any thread. Its I/O has a thread of its own, so nothing hangs with a share."""

    def start(self) -> None:
        """A source that is missing shows as a change, and is tried again."""

    def refresh(self) -> None:
        """Return once every change before this call is in `changes`, or the input has proved to be lost."""

    def changes(self) -> Sequence[Change]:
        """What has happened since the last call, in order."""

    def watched_until(self) -> float:
        """No change before this time is still to be found."""

    def close(self) -> None:
        """Returns within about two seconds."""
