"""A stored measurement as another calibration would have made it."""

from dataclasses import replace

from assaycal.errors import SpectrumError
from assayd.channel import assay
from assayd.channel.setup import Setup
from assayd.measurement import Evidence, Measurement

# These speak of the instrument at the time, so they hold under any calibration.
_CIRCUMSTANCES = ("repeated", "saturated", "background_old", "check_failed")


def replay(evidence: Evidence, setup: Setup) -> Measurement:
    original = evidence.measurement
    again = replace(original, calibration=setup.calibration.id, reason="", results=())
    flags = tuple(flag for result in original.results[:1] for flag in result.flags if flag in _CIRCUMSTANCES)
    try:
        spectrum = assay.prepare(evidence, setup)
        again.results = assay.predict(spectrum, setup, flags, product=original.kind == "process")
    except SpectrumError as error:
        again.reason = original.reason if evidence.spectrum is None and original.reason else str(error)
    return again
