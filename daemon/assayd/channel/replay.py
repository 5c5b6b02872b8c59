"""A stored measurement as another calibration would have made it."""

from assaycal.errors import SpectrumError
from assayd.channel import assay
from assayd.channel.setup import Setup
from assayd.channel.steps import lab
from assayd.channel.steps.adjustment import adjusted
from assayd.channel.steps.derivation import completed
from assayd.measurement import Evidence, Measurement

# These speak of the instrument and the line at the time, so they hold under any calibration.
_CIRCUMSTANCES = (
    "repeated",
    "saturated",
    "background_old",
    "check_failed",
    "changeover",
    "maybe_not_product",
)


def replay(evidence: Evidence, setup: Setup, lessons: lab.Lessons) -> Measurement:
    """It keeps the adjustments of its time, and under its own calibration the ``lessons`` that it had.

    Limits and derived properties are those of the config.
    """
    original = evidence.measurement
    if not original.calibration:  # its product is unknown, and another calibration doesn't change that
        return original
    again = original._replace(calibration=setup.calibration.id, reason="", results=())
    flags = tuple(flag for result in original.results[:1] for flag in result.flags if flag in _CIRCUMSTANCES)
    try:
        spectrum = assay.prepare(evidence, setup)
        results = assay.predict(spectrum, setup, flags)
    except SpectrumError as error:
        return again._replace(
            reason=original.reason if evidence.spectrum is None and original.reason else str(error)
        )
    if original.kind == "process":
        lessons = lessons if original.calibration == again.calibration else {}
        results = lab.taught(adjusted(results, original.adjustments), spectrum, setup, lessons)
        results = lab.widened(completed(results, setup), setup, lessons)
    return again._replace(results=results)
