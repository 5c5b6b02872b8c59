"""Formats that are recognised only to say what to export instead."""

import re

from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.text.workbook import is_workbook
from assayio.formats.vendors.shimadzu_spc import OLE

_ZIP = rb"PK\x03\x04"
# The first match counts: a pattern for the start of the file, what it is, and what to do.
_KNOWN = (
    (rb"\x00\x08.{98}\d\d:\d\d:\d\d", "an older Shimadzu .spc file", "export it from UVProbe as text"),
    (
        re.escape(OLE) + b".*(W\0o\0r\0k\0b\0o\0o\0k)",
        "an Excel 97-2003 workbook (.xls)",
        "save it as .xlsx or CSV",
    ),
    (
        re.escape(OLE),
        "an OLE container, such as JASCO's .jws or an incomplete Shimadzu .spc",
        "export the spectrum as text",
    ),
    (rb"Spectral Exte File", "an OMNIC series (.srs)", "split it into .spa files in OMNIC"),
    (rb"PEPE", "a PerkinElmer image or map", "export its spectra as .sp"),
    (rb"PE \w\w .{0,40}BINARY", "an older binary PerkinElmer file", "export it as .asc or JCAMP-DX"),
    (rb".Varian UV", "a Cary WinUV file (.DSW or .BSW)", "save it from WinUV as a spreadsheet (CSV)"),
    (rb"NIRCAL Project File", "a Buchi NIRCal project", "export its spectra from NIRCal as JCAMP-DX"),
    (rb"AVS\d\d", "a binary AvaSoft file", "export it from AvaSoft as ASCII"),
    (rb"L~S ", "a JASCO .jws file", "export it as JCAMP-DX or CSV"),
    (
        rb"(\x03(130|179|181)|\x02(30|81))\x00",
        "an Agilent single signal (.ch)",
        "use the run's .uv file or 3D CSV",
    ),
    (rb".L..\x00\x00", "a big-endian Galactic SPC file", "save it again in GRAMS, or export it as JCAMP-DX"),
    (_ZIP + rb".{26}(ps_\d|OOI)", "an Ocean .ProcSpec file", "save it as tab-delimited text with a header"),
    (_ZIP + rb".*opendocument", "an OpenDocument file", "save it as .xlsx or CSV"),
    (_ZIP + rb".*workbook\.bin", "a binary Excel workbook (.xlsb)", "save it as .xlsx or CSV"),
    (_ZIP, "a zip archive or an incomplete workbook", "unpack it and give the spectrum files"),
    (rb"\x1f\x8b", "a gzip archive", "unpack it first"),
    (rb"MATLAB \d|\x89HDF|\x93NUMPY", "a MATLAB, HDF5 or NumPy file", "save the spectra as a CSV table"),
    (rb"%PDF", "a PDF document", "export the spectrum itself, not a report"),
)
_MESSAGES = [
    (re.compile(pattern, re.DOTALL), f"it is {what}, which can't be read; {remedy}")
    for pattern, what, remedy in _KNOWN
]


def recognises(file: File) -> bool:
    return _identify(file) is not None


def read(file: File) -> Decoded:
    raise FormatError(_identify(file))


def _identify(file: File) -> str | None:
    if is_workbook(file.data) and b"workbook.bin" not in file.data:
        return None
    return next((message for pattern, message in _MESSAGES if pattern.match(file.data)), None)
