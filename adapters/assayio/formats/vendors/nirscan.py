"""TI NIRscan Nano CSV: absorbance, beside the two signals from which it was made."""

import re

from assayio.formats.base import Decoded
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.export import read_export
from assayio.formats.text import labels

_START = re.compile(r'\s*+"?(Method:|\*\*\*Scan Config Information)')
_HEADER = re.compile(r'^"?Wavelength \(nm\)', re.MULTILINE)
_COLUMNS = ("absorbance.*", "reflectance.*", "(sample signal|intensity).*")


def recognises(file: File) -> bool:
    head = file.whole_text[:5000]
    if "Host Date-Time" in head and _HEADER.search(head):
        return True
    return _START.match(head) is not None and any(
        name in head for name in ("Host Date-Time", "Scan Config Name", "Reference Signal")
    )


def read(file: File) -> Decoded:
    export = read_export(file, _HEADER)
    column = export.values(*_COLUMNS)[0]
    name = re.sub(r"\((unitless|AU)\)", "", export.header.cells[column])
    kind = "counts" if re.search("Signal|Intensity", name) else labels.named_kind(name)
    settings = export.settings
    at = parse_moment(settings.get("Host Date-Time"), "dmy") or parse_moment(
        settings.get("Data Date-Time"), "ymd"
    )
    spectrum = export.spectrum(0, column, file.stem, "nm", kind, at)
    # A scan in several sections states the points of each, so another count is no sign of a cut.
    whole = settings.get("Digital Resolution") == str(spectrum.x.size) and not file.unterminated
    return Decoded("nirscan", (spectrum,), held_back=file.held_back, proves_complete=whole)
