"""What can be said against a value, and whether that makes it suspect."""

from collections.abc import Iterable
from typing import Literal

Status = Literal["ok", "suspect"]

STATUS_BY_FLAG: dict[str, Status] = {
    "q": "suspect",
    "t2": "suspect",
    "extrapolated": "suspect",
    "imprecise": "suspect",
    "unresolved": "suspect",
    "cut_off": "suspect",
    "peak_shifted": "suspect",
    "repeated": "suspect",
    "saturated": "suspect",
    "check_failed": "suspect",
    "changeover": "suspect",
    "maybe_not_product": "suspect",
    "above_limit": "ok",
    "below_limit": "ok",
    "unknown_peak": "ok",
    "no_diagnostics": "ok",
    "background_old": "ok",
}


def status_of(flags: Iterable[str]) -> Status:
    """A flag that is not known to be harmless makes a value suspect."""
    return "ok" if all(STATUS_BY_FLAG.get(flag) == "ok" for flag in flags) else "suspect"
