"""What a reading is: product, a check, a standard, a background or a dark."""

import hashlib

from assaycal.spectra.spectrum import Spectrum
from assayd.channel import assay
from assayd.channel.marks import Marked
from assayd.channel.setup import Setup
from assayd.channel.steps.draft import Arrival, Draft, storable
from assayd.channel.timeline import Placement
from assayd.config.schema import ChannelSettings
from assayd.config.values import matches
from assayd.measurement import Kind, Measurement
from assayio.sources.base import Reading

DIGEST_LENGTH = 16
_MARKED_KINDS: dict[str, Kind] = {"background": "background", "dark": "dark", "standard": "standard"}


def recognise(arrival: Arrival, placement: Placement, marked: Marked, setup: Setup) -> Draft:
    reading = arrival.reading
    raw = None if reading.spectrum is None else assay.declare(reading.spectrum, setup.settings)
    kind, standard = _kind_of(reading, raw.y_kind if raw else None, marked, setup.settings)
    if kind == "check":
        setup = setup.for_check(standard)
    # Until its product is known, a measurement on a line with products belongs to no calibration.
    settled = kind == "check" or not setup.product
    measurement = Measurement(
        id=arrival.id,
        channel=setup.name,
        sample=storable(reading.sample),
        source=storable(reading.origin),
        kind=kind,
        measured_at=placement.measured_at,
        received_at=arrival.received_at,
        made_at=placement.made_at,
        rank=placement.rank,
        calibration=setup.calibration.id if settled else "",
        product=setup.product if settled else "",
        standard=standard,
        digest="" if raw is None else digest_of(raw),
    )
    doubts = {"maybe_not_product": marked.in_doubt, "repeated": arrival.original is not None}
    flags = tuple(flag for flag, holds in doubts.items() if holds and kind == "process")
    return Draft(measurement, reading, placement, setup, raw, flags)


def digest_of(spectrum: Spectrum) -> str:
    return hashlib.sha256(spectrum.y.tobytes()).hexdigest()[:DIGEST_LENGTH]


def _kind_of(
    reading: Reading, y_kind: str | None, marked: Marked, settings: ChannelSettings
) -> tuple[Kind, str]:
    """The kind, and the check standard's name if it is one.

    A mark goes before any name, but one that is in doubt must not swallow a check that may have failed.
    """
    if marked.kind in settings.check_standards:
        return "check", marked.kind
    names = reading.sample, reading.origin
    for name, standard in settings.check_standards.items():
        if (marked.in_doubt or not marked.kind) and matches(standard.match, *names):
            return "check", name
    if marked.kind:
        # A mark for a check standard that has since left the config still means that this is not product.
        return _MARKED_KINDS.get(marked.kind, "standard"), ""
    if matches(settings.recognise.standard, *names):
        return "standard", ""
    if (y_kind or settings.instrument.y_kind) in assay.RAW_KINDS:
        if matches(settings.recognise.dark, *names):
            return "dark", ""
        if matches(settings.recognise.background, *names):
            return "background", ""
    return "process", ""
