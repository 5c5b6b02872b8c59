"""What a reading is (product, check, standard, background or dark), and when it was made."""

from assayd.channel.assay import RAW_KINDS
from assayd.config.schema import ChannelSettings
from assayd.config.values import matches
from assayd.measurement import Kind
from assayd.support.clock import unix_time
from assayio.sources.base import Reading

_MARKED_KINDS: dict[str, Kind] = {"background": "background", "dark": "dark", "standard": "standard"}
# Times outside 1970 to 2200 come from a clock that was never set, or from a damaged header.
_LAST_PLAUSIBLE_TIME = 7.26e9


def time_of(reading: Reading, settings: ChannelSettings, received_at: float) -> float:
    """The instrument's time, else the file's, else the time of receipt."""
    written_at = reading.written_at
    if written_at is None or not 0 <= written_at < _LAST_PLAUSIBLE_TIME:
        written_at = received_at
    stated = reading.spectrum.measured_at if reading.spectrum else None
    if stated is None or not 1971 <= stated.year < 2200:
        return written_at
    return unix_time(stated, settings.instrument.time_zone, near=written_at)


def kind_of(
    reading: Reading, y_kind: str | None, marked: str | None, settings: ChannelSettings
) -> tuple[Kind, str]:
    """The kind, and the check standard's name if it is one. A mark goes before any name."""
    if marked in settings.check_standards:
        return "check", marked
    if marked:
        # A mark for a check standard that has since left the config still means that this is not product.
        return _MARKED_KINDS.get(marked, "standard"), ""
    names = reading.sample, reading.origin
    for name, standard in settings.check_standards.items():
        if matches(standard.match, *names):
            return "check", name
    if matches(settings.recognise.standard, *names):
        return "standard", ""
    if (y_kind or settings.instrument.y_kind) in RAW_KINDS:
        if matches(settings.recognise.dark, *names):
            return "dark", ""
        if matches(settings.recognise.background, *names):
            return "background", ""
    return "process", ""
