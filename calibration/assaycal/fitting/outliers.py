"""What a calibration's own figures say against it. Doubtful samples are named, never dropped."""

import numpy as np

from assaycal.calibration.property_model import PropertyModel

_MOST_NAMED = 12
POOR_FIT = 0.8  # RMSECV over the reference values' standard deviation
_FALSE_ALARM = 0.05  # of naming any reference value in a sound set


def find_outliers(model: PropertyModel) -> dict[str, tuple[str, ...]]:
    """Sample id to reasons: ``q`` or ``t2`` over its limit, or an ``error`` too large for chance."""
    from scipy.special import stdtrit

    if model.training is None or model.limits is None:
        return {}
    training = model.training
    errors = training.left_out - training.reference
    deviations = np.abs(errors - np.median(errors))
    # The median keeps several bad reference values from hiding each other; it is 37% efficient.
    spread = max(1.4826 * np.median(deviations), 1e-6 * np.ptp(training.reference))
    critical = stdtrit(max(0.37 * len(errors), 1.0), 1 - _FALSE_ALARM / (2 * len(errors)))
    tests = {
        "error": deviations > critical * spread,
        "q": training.q > model.limits.q,
        "t2": training.t2 > model.limits.t2,
    }
    found: dict[str, dict[str, None]] = {}
    for reason, failed in tests.items():
        for row in np.flatnonzero(failed):
            found.setdefault(training.samples[row], {})[reason] = None
    return {sample: tuple(reasons) for sample, reasons in found.items()}


def review(model: PropertyModel) -> list[str]:
    """Notices for the calibration's maker."""
    notices = []
    if outliers := find_outliers(model):
        named = [f"{sample} ({', '.join(reasons)})" for sample, reasons in outliers.items()]
        more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        notices.append(
            f"{model.name}: possible outliers, kept in the fit: {', '.join(named[:_MOST_NAMED])}{more}; "
            "check them, and exclude only those with a known cause"
        )
    if model.training is not None and len(model.training.reference) > 1:
        rmsecv, spread = model.training.rmsecv, float(np.std(model.training.reference, ddof=1))
        if rmsecv > POOR_FIT * spread:
            notices.append(
                f"{model.name}: RMSECV {rmsecv:.3g} is little or no better than guessing the mean "
                f"({spread:.3g}); check the reference values, and try a range or other preprocessing"
            )
    return notices
