"""Packs float64 values into a third of their bytes or so, and gives every bit of them back.

An export holds decimals or float32, so each value is close to an integer *code*: its digits, or its bits as a
float32. Stored are the steps from code to code, and each value's *remainder*: the difference between its own
bits and those that its code gives. Any choice of code is therefore exact, and a good one leaves mostly zero
bytes, which are left out.

    header     the decimal places or `_FLOAT32`, the bytes of a step, the bytes of a remainder, the count
    planes     byte 0 of every step, byte 1 of every step, ..., then the remainders likewise
    stored     the header, a bitmap of the nonzero bytes of the next, a bitmap of those of the planes, these

zlib would save a little more, but gives up the interpreter lock for each spectrum; see `statements`.
The layout is stored for good.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array

Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_HEADER = struct.Struct("<BBBI")
_FLOAT32 = 255
_POWERS = np.array([float(10**places) for places in range(23)])
"""Those that a float64 holds exactly, so that dividing by one rounds as parsing the decimal does."""
_PROBES = 32


def pack(rows: Array) -> list[bytes]:
    """Each row of (spectra, points). They share one kind of code, so they should come from one source."""
    with np.errstate(all="ignore"):
        places = _decimal_places(rows)
        if places == _FLOAT32:
            codes = rows.astype(np.float32).view(np.int32).astype(np.int64)
        else:
            codes = np.rint(rows * _POWERS[places]).astype(np.int64)
        remainders = _planes(rows.view(np.int64) - _values(codes, places).view(np.int64))
    codes[:, 1:] -= codes[:, :-1]
    steps = _planes(codes)
    header = _HEADER.pack(places, steps.shape[1], remainders.shape[1], rows.shape[1])
    bitmaps, planes = _without_zeros(np.concatenate((steps, remainders), axis=1).reshape(len(rows), -1))
    outer, inner = _without_zeros(bitmaps)
    return [b"".join((header, *parts)) for parts in zip(map(bytes, outer), inner, planes, strict=True)]


def unpack(packed: bytes) -> Array:
    """One row, (points,)."""
    places, step_bytes, remainder_bytes, count = _HEADER.unpack_from(packed)
    size, stored = (
        (step_bytes + remainder_bytes) * count,
        np.frombuffer(packed, np.uint8, offset=_HEADER.size),
    )
    outer, rest = np.split(stored, [-(-size // 64)])
    bitmap, rest = _with_zeros(outer, rest, -(-size // 8))
    planes = _with_zeros(bitmap, rest, size)[0].reshape(step_bytes + remainder_bytes, count)
    with np.errstate(all="ignore"):
        near = _values(np.cumsum(_integers(planes[:step_bytes])), places)
    return (near.view(np.int64) + _integers(planes[step_bytes:])).view(np.float64)


def _decimal_places(rows: Array) -> int:
    """The fewest that some of the values need, or `_FLOAT32` if that is the shorter code."""
    probes = rows.ravel()[:: rows.size // _PROBES | 1]
    largest = 2**24 if (probes.astype(np.float32) == probes).all() else 2**40
    scaled = _POWERS[:, None] * probes
    size = np.abs(scaled)
    # A reader that multiplies by a factor such as 0.001 misses the decimal by a rounding error.
    fits = ((np.abs(scaled - np.rint(scaled)) <= 2.0**-50 * size) & (size < largest)).all(axis=1)
    places = int(fits.argmax())
    return places if fits[places] else _FLOAT32


def _values(codes: Integers, places: int) -> Array:
    """Always finite, since processors differ in the bits that they give a NaN."""
    if places != _FLOAT32:
        return np.asarray(codes / _POWERS[places])
    singles = codes.astype(np.int32).view(np.float32)
    return np.where(np.isfinite(singles), singles, 0).astype(np.float64)


def _planes(integers: Integers) -> Bytes:
    """(spectra, points) to (spectra, bytes, points), with the sign in the lowest bit."""
    if not integers.any():
        return np.empty((len(integers), 0, integers.shape[1]), np.uint8)
    folded = ((integers << 1) ^ (integers >> 63)).astype("<i8", copy=False).view("<u8")
    width = (int(folded.max()).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(*integers.shape, 8)[:, :, :width].transpose(0, 2, 1)
    return np.ascontiguousarray(planes)


def _integers(planes: Bytes) -> Integers:
    """(bytes, points) to (points,)."""
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, : len(planes)] = planes.T
    folded = padded.view("<u8")[:, 0]
    return np.asarray((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64))


def _without_zeros(rows: Bytes) -> tuple[Bytes, list[bytes]]:
    """For each row, a bitmap of its nonzero bytes, and these."""
    return np.packbits(rows, axis=1), [bytes(row).translate(None, b"\0") for row in rows]


def _with_zeros(bitmap: Bytes, stored: Bytes, size: int) -> tuple[Bytes, Bytes]:
    """Also what is left of ``stored``."""
    row, places = np.zeros(size, np.uint8), np.flatnonzero(np.unpackbits(bitmap, count=size))
    row[places] = stored[: len(places)]
    return row, stored[len(places) :]
