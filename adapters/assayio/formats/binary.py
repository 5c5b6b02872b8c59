"""Reads from binary files that never reach past the end."""

import struct
from typing import Any

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.encoding import decode_leniently
from assayio.formats.base import cut_short


def require(data: bytes, end: int) -> None:
    if end > len(data):
        raise cut_short(f"it has {len(data):,} bytes and needs {end:,}")


def unpack(layout: str, data: bytes, offset: int) -> tuple[Any, ...]:
    require(data, offset + struct.calcsize(layout))
    return struct.unpack_from(layout, data, offset)


def array(dtype: str, data: bytes, offset: int, count: int) -> Array:
    require(data, offset + count * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype, count, offset).astype(np.float64)


def padded_text(field: bytes) -> str:
    """The text of a field up to its first NUL."""
    return decode_leniently(field.partition(b"\0")[0]).strip()


def counted_text(data: bytes, offset: int, encoding: str | None = None) -> tuple[str, int]:
    """Text that follows its length in one byte, and the offset after it. ``encoding`` is one of UTF-16."""
    (length,) = unpack("B", data, offset)
    end = offset + 1 + length * (2 if encoding else 1)
    require(data, end)
    return decode_leniently(data[offset + 1 : end], encoding).strip(), end
