"""Times and shares as the review writes them."""

from assayd.support.clock import in_utc


def moment(at: float) -> str:
    return f"{in_utc(at):%Y-%m-%d %H:%M}"


def hours(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.1f}".removesuffix(".0") + " h"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.3g} s"


def share(part: float, whole: float) -> str | None:
    """Only all is 100%, and only nothing is 0%."""
    if not whole:
        return None
    percent = 100 * part / whole
    if abs(whole - part) < 1e-6 or abs(part) < 1e-6:
        return f"{abs(percent):.0f}%"
    return "over 99.9%" if percent > 99.9 else "under 0.1%" if percent < 0.1 else f"{percent:.1f}%"


def of_product(name: str, product: str) -> str:
    return f"{name} in {product}" if product else name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
