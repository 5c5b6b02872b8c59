"""The preprocessing that is tried where the choice is left open."""

WEIGHTINGS = ("", "autoscale", "noise")


def usual_preprocessing(channels: int) -> list[str]:
    """None, a scatter correction, a derivative, and two derivatives with the correction after them."""
    window = _window(channels)
    first, second = f"savgol:{window}:2:1", f"savgol:{window + 4}:2:2"
    return ["", "snv", first, f"{first},snv", f"{second},snv"]


def normalisers(channels: int) -> list[str]:
    """Steps that take out a baseline and then the scale of what is left."""
    return ["snv", "detrend:1,snv", f"savgol:{_window(channels)}:2:1,snv"]


def _window(channels: int) -> int:
    return min(max(channels // 40, 7), 25) | 1
