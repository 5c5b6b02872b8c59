"""What makes two deliveries the same measurement: a file's first path, a position in it, and the content."""

import hashlib
from pathlib import PurePosixPath

from assaycal.spectra.spectrum import Spectrum
from assayio.formats import BadEntry, clean_name
from assayio.sources.folder.names import printable


def of_entry(entry: Spectrum | BadEntry, position: int, path: bytes, first_path: bytes) -> bytes:
    """Of an entry that was read at ``path``, as if it had been at ``first_path``."""
    if isinstance(entry, Spectrum):
        return _digest(first_path, position, b"spectrum", axes(entry), _values(entry))
    sample, reason = entry.sample, entry.reason
    if path != first_path:
        reason = reason.replace(printable(path), printable(first_path), 1)
        if sample in (_stem(path), f"{_stem(path)}_{position + 1}"):
            sample = _stem(first_path) + sample.removeprefix(_stem(path))
    return _digest(first_path, position, b"bad", f"{sample}\0{reason}".encode(errors="backslashreplace"))


def of_unreadable(first_path: bytes, content: bytes) -> bytes:
    return _digest(first_path, 0, b"unreadable", content)


def fingerprint(content: Spectrum | bytes) -> int:
    """Tells files apart wherever they lie. It only finds candidates: identities decide."""
    data = content if isinstance(content, bytes) else _values(content)
    return int.from_bytes(hashlib.sha256(data).digest()[:6])


def fingerprint_of_row(row: Spectrum, position: int, path: bytes) -> int:
    """A table names its samples, unless their names were made from its own."""
    named = row.sample != f"{_stem(path)}_{position + 1}"
    return fingerprint(_values(row) + (row.sample.encode(errors="backslashreplace") if named else b""))


def axes(spectrum: Spectrum) -> bytes:
    """Laid out so that the axes of a file that was cut short are a prefix of the whole file's."""
    axis = spectrum.x.astype("<f8", copy=False).tobytes()
    return axis if spectrum.times is None else axis + spectrum.times.astype("<f8", copy=False).tobytes()


def _values(spectrum: Spectrum) -> bytes:
    return spectrum.y.astype("<f8", copy=False).tobytes()


def _stem(path: bytes) -> str:
    return clean_name(PurePosixPath(printable(path)).stem)


def _digest(path: bytes, position: int, kind: bytes, *parts: bytes) -> bytes:
    """Stored for good: a change here would have every file that is read again recorded a second time."""
    digest = hashlib.sha256(b"%b\0%d\0%b\0" % (path, position, kind))
    for part in parts:
        digest.update(part)
    return digest.digest()[:16]
