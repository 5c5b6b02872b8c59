"""Agilent OpenLab .dx: a zip archive with a description of the injection, and the run as a .uv file."""

import io
import zipfile
import zlib
from dataclasses import replace
from xml.etree import ElementTree

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import MAX_FILE_BYTES, Decoded, FormatError, check_limit, cut_short, damaged
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic import roles
from assayio.formats.text import labels
from assayio.formats.vendors import agilent_uv

_DESCRIPTION = "injection.acmd"
_MAX_DESCRIPTION_BYTES = 2**22
_MAX_INFLATION = 100


def recognises(file: File) -> bool:
    return file.data.startswith(b"PK\x03\x04") and _DESCRIPTION.encode() in file.data


def read(file: File) -> Decoded:
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise cut_short("the archive's directory is missing") from error
    with archive:
        injection = _parse(_member(archive, _DESCRIPTION, _MAX_DESCRIPTION_BYTES))
        signal = _spectra_signal(injection, file.column)
        limit = min(MAX_FILE_BYTES, 2**22 + _MAX_INFLATION * len(file.data))
        member = File(_member(archive, f"{_text(signal, 'TraceId')}.UV", limit), file.name)
    if not agilent_uv.recognises(member):
        raise damaged("its run is not a .uv file")
    (run,) = agilent_uv.read(member).entries
    assert isinstance(run, Spectrum)
    declared = labels.declared_y_kind(_text(signal, "Units"), run.y)
    if declared and run.y_kind and declared != run.y_kind:
        raise damaged(f"its run is in {run.y_kind}, and is described as {declared}")
    run = replace(
        run,
        sample=file.sample(_text(injection, "SampleName") or run.sample),
        y_kind=run.y_kind or declared,
        measured_at=parse_moment(_text(injection, "RunDateTime")) or run.measured_at,
    )
    return Decoded("agilent_dx", (run,), proves_complete=True)


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    member = next((each for each in archive.infolist() if each.filename.lower() == name.lower()), None)
    if member is None:
        raise damaged(f"the archive lacks {name[:80]!r}")
    check_limit(member.file_size, limit, "bytes in a member of the archive")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged("the archive is packed in an unknown way")  # Other methods unpack without a bound.
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError) as error:
        raise damaged(f"the archive can't be unpacked: {error}") from error


def _parse(xml: bytes) -> ElementTree.Element:
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise damaged("its description defines entities")
    try:
        return ElementTree.fromstring(xml)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise damaged(f"its description is not XML: {error}") from error


def _text(element: ElementTree.Element, tag: str) -> str:
    return element.findtext(f".//{{*}}{tag}", "").strip()


def _spectra_signal(injection: ElementTree.Element, wanted: str | None) -> ElementTree.Element:
    signals = [s for s in injection.iterfind(".//{*}Signal") if _text(s, "Encoding").endswith("Spectra131")]
    if not signals:
        raise FormatError(
            "this OpenLab archive holds only single channels; have the method store the detector's spectra"
        )
    if len(signals) == 1:
        return signals[0]
    titles = {index: _text(signal, "Description") for index, signal in enumerate(signals)}
    if wanted is None or len(chosen := roles.choose(wanted, titles)) > 1:
        raise roles.unclear(titles)
    return signals[chosen[0]]
