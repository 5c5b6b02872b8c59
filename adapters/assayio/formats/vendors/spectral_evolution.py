"""Spectral Evolution .sed: reflectance, beside the scans of the white reference and the target."""

import re
from dataclasses import replace

from assayio.formats.base import Decoded, damaged
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import check_count
from assayio.formats.generic.export import read_export
from assayio.formats.text import labels

_HEADER = re.compile(r"(?<=^Data:\n)|^(?=Wvl\t|Chan\.#\t)", re.MULTILINE)
_SETTING = re.compile(r"^(Channels|Date|Time): *(.*)", re.MULTILINE)
_KINDS = {
    r"(reflect|tgt / ?ref) %": "percent_reflectance",
    r"reflect 1 0|tgt / ?ref": "reflectance",
    r".*(dn|counts).* (target|ref)": "counts",
    r"irrad.*": "irradiance",
    r"rad.*": "radiance",
}


def recognises(file: File) -> bool:
    head = file.whole_text[:5000]
    return "\nChannels:" in head and ("\nMeasurement:" in head or "Wvl\t" in head)


def read(file: File) -> Decoded:
    export = read_export(file, _HEADER)
    settings = {name: value.strip() for name, value in _SETTING.findall(file.text[:5000])}
    axis = export.find("wvl")
    if not axis:
        raise damaged("it has no column Wvl")
    column = export.values(*list(_KINDS)[:2], ".* target")[0]
    name = labels.fold(export.header.cells[column])
    kind = next((kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, name)), name)
    whole = check_count(file, len(export.block), settings.get("Channels", ""))
    # The reference's date and time come first, then the target's.
    at = parse_moment(" ".join(settings.get(key, "").rpartition(",")[2] for key in ("Date", "Time")))
    spectrum = export.spectrum(axis[0], column, file.stem, "nm", kind, at)
    if kind == "reflectance":  # The header says that it is a fraction.
        spectrum = replace(spectrum, y_kind=kind)
    return Decoded("spectral_evolution", (spectrum,), held_back=file.held_back, proves_complete=whole)
