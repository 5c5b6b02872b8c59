"""Foss (ISI) .NIR and .CAL: a record for each sample, with its spectrum and its reference values."""

from datetime import UTC, datetime

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, damaged
from assayio.formats.binary import array, padded_text, require, unpack
from assayio.formats.dates import since
from assayio.formats.file import File
from assayio.formats.text.references import References

_HEADER, _RECORD_HEADER, _INDEX_ENTRY = 896, 256, 16
_MAX_SEGMENTS, _MAX_CONSTITUENTS = 7, 32
_EVEN_STEPS = 1


def recognises(file: File) -> bool:
    """There is no signature, but the segments add up to the points, or the counts to the size."""
    data = file.data
    if len(data) < 204 or data[:2] not in (b"\1\0", b"\2\0"):
        return False
    samples, deleted, points = unpack("<2x3H", data, 0)
    segments, *lengths = unpack("<21H", data, 160)
    return 0 < points == sum(lengths[:segments]) or len(data) == _size(samples + deleted, points)


def _record_size(points: int) -> int:
    return _RECORD_HEADER + 4 * (points + -points % 32) + 4 * _MAX_CONSTITUENTS


def _size(records: int, points: int) -> int:
    return _HEADER + records * (_record_size(points) + _INDEX_ENTRY)


def read(file: File) -> Decoded:
    data = file.data
    samples, deleted, points, constituents = unpack("<2x4H", data, 0)
    check_size(points, samples)
    require(data, size := _size(samples + deleted, points))
    if len(data) > size or constituents > _MAX_CONSTITUENTS:
        raise damaged("its header doesn't fit its size")
    x, length = _axis(data, points), _record_size(points)
    starts = [
        start
        for start in range(_HEADER, _HEADER + (samples + deleted) * length, length)
        if not data[start + 15]
    ]
    if len(starts) != samples:
        raise damaged(f"it holds {len(starts)} samples that are not deleted, and states {samples}")
    names = [padded_text(data[384 + 16 * index : 400 + 16 * index]) for index in range(constituents)]
    spectra, references = [], References(names, ".")
    for index, start in enumerate(starts):
        sample = file.sample(padded_text(data[start : start + 13]), index, samples)
        at = since(datetime(1970, 1, 1, tzinfo=UTC), unpack("<I", data, start + 214)[0])
        y = array("<f4", data, start + _RECORD_HEADER, points)
        # The file doesn't say so, but the values are log(1/R) or log(1/T).
        spectra.append(Spectrum(x, y, sample, "nm", "absorbance", None, at))
        values = np.frombuffer(data, "<f4", constituents, start + length - 4 * _MAX_CONSTITUENTS)
        # Zero stands for not measured. The shortest spelling of a float is what was typed in.
        references.add([str(value) if value else "" for value in values], f"sample {index + 1}")
    return Decoded(
        "foss",
        tuple(spectra),
        references.numeric,
        references.text_columns,
        references.texts,
        proves_complete=True,
    )


def _axis(data: bytes, points: int) -> Array:
    segments, *lengths, spacing = unpack("<22H", data, 160)
    if spacing != _EVEN_STEPS:
        raise FormatError(
            "the wavelengths of this Foss file are not evenly spaced; export it as JCAMP-DX or text"
        )
    if segments > _MAX_SEGMENTS or sum(lengths[:segments]) != points:
        raise damaged("its segments don't add up to its points")
    parts = []
    for index, length in enumerate(lengths[:segments]):
        first, step, last = (unpack("<f", data, offset + 4 * index)[0] for offset in (204, 232, 260))
        if length and not abs(first + step * (length - 1) - last) < abs(step) / 2:
            raise damaged(f"segment {index + 1} doesn't end at its stated wavelength")
        parts.append(first + step * np.arange(length))
    return np.concatenate(parts)
