"""The raw spectrum of each measurement, packed and with a checksum."""

import hashlib
import sqlite3
import zlib
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayd.errors import DamageError
from assayd.store import meta, packing
from assayd.store.statements import insert_rows

_POINTS_AT_A_TIME = 20_000
"""As many as are packed within the processor's cache."""
_CHECKED_AT_A_TIME = 5 << 10
"""For more bytes zlib gives up the interpreter lock; see `statements`."""
# A flipped bit can change a value's type, or make a text undecodable.
_STORED = """SELECT measurement, axis, CAST(x_unit AS BLOB), CAST(y_kind AS BLOB),
                    CAST(times AS BLOB), CAST(y AS BLOB), checksum FROM spectra"""


class _Row(NamedTuple):
    measurement: int
    axis: int
    x_unit: bytes | None
    y_kind: bytes | None
    times: bytes | None
    y: bytes
    checksum: int | None
    """None in a row of schema 1, whose ``y`` is plain float64."""


class Verified(NamedTuple):
    through: int | None
    """The last measurement that was looked at; None if there was none."""
    damaged: list[int]


def insert(connection: sqlite3.Connection, by_measurement: Mapping[int, Spectrum]) -> None:
    rows, added = [], 0
    alike = groupby(by_measurement.items(), lambda item: (_plain(item[1].x), item[1].y.size))
    for (x, size), group in alike:
        axis, items, count = _axis_id(connection, x), list(group), _POINTS_AT_A_TIME // size + 1
        for start in range(0, len(items), count):
            part = items[start : start + count]
            packed = packing.pack(np.array([spectrum.y.ravel() for _, spectrum in part], np.float64))
            for (number, spectrum), y in zip(part, packed, strict=True):
                unit, kind = spectrum.x_unit, spectrum.y_kind
                times = None if spectrum.times is None else _plain(spectrum.times)
                checksum = _checksum(number, axis, (unit or "").encode(), (kind or "").encode(), times, y)
                rows.append((number, axis, unit, kind, times, y, checksum))
                added += len(y) + len(times or b"")
    insert_rows(connection, "INSERT OR FAIL INTO spectra VALUES {}", rows)
    meta.add(connection, "spectrum_bytes", added)


def get(connection: sqlite3.Connection, measurement: int, sample: str) -> Spectrum | None:
    """None if it couldn't be read, or if retention has removed it. Raises DamageError."""
    found = connection.execute(f"{_STORED} WHERE measurement = ?", (measurement,)).fetchone()
    if found is None:
        return None
    row = _Row._make(found)
    x = _axis(connection, row.axis)
    if x is None or not _is_intact(row, x):
        raise DamageError(
            f"the stored spectrum of measurement {measurement} is damaged, though its results stand; "
            "check the disk, and leave this measurement out or restore a backup"
        )
    y = np.frombuffer(row.y, "<f8") if row.checksum is None else packing.unpack(row.y)
    times = None if row.times is None else np.frombuffer(row.times, "<f8")
    unit, kind = connection.execute(
        "SELECT x_unit, y_kind FROM spectra WHERE measurement = ?", (measurement,)
    ).fetchone()
    return Spectrum(x, y if times is None else y.reshape(len(times), len(x)), sample, unit, kind, times)


def verify(connection: sqlite3.Connection, after: int, most_bytes: int) -> Verified:
    """Look at the next spectra after a measurement, until so many bytes have been read."""
    through, damaged = None, []
    axes: dict[int, Array | None] = {}
    rows = connection.execute(f"{_STORED} WHERE measurement > ? ORDER BY measurement", (after,))
    for row in map(_Row._make, rows):
        if row.axis not in axes:
            axes[row.axis] = _axis(connection, row.axis)
        if (x := axes[row.axis]) is None or not _is_intact(row, x):
            damaged.append(row.measurement)
        through, most_bytes = row.measurement, most_bytes - len(row.y or b"") - 100
        if most_bytes <= 0:
            break
    rows.close()
    return Verified(through, damaged)


def _is_intact(row: _Row, x: Array) -> bool:
    if row.checksum is None:
        return len(row.y or b"") == len(x) * (8 if row.times is None else len(row.times))
    return row.checksum == _checksum(*row[:-1])


def _checksum(
    measurement: int, axis: int, unit: bytes | None, kind: bytes | None, times: bytes | None, y: bytes | None
) -> int:
    described = b"%r %r %b %b %b" % (measurement, axis, unit or b"", kind or b"", times or b"")
    checksum, y = zlib.crc32(described), y or b""
    for start in range(0, len(y), _CHECKED_AT_A_TIME):
        checksum = zlib.crc32(y[start : start + _CHECKED_AT_A_TIME], checksum)
    return checksum


def _axis(connection: sqlite3.Connection, axis: int) -> Array | None:
    """None if it is missing or damaged."""
    row = connection.execute("SELECT digest, CAST(x AS BLOB) FROM axes WHERE id = ?", (axis,)).fetchone()
    return np.frombuffer(row[1], "<f8") if row and row[0] == _digest(row[1] or b"") else None


def _axis_id(connection: sqlite3.Connection, x: bytes) -> int:
    digest = _digest(x)
    if row := connection.execute("SELECT id, x = ? FROM axes WHERE digest = ?", (x, digest)).fetchone():
        if not row[1]:  # damaged, and all further spectra would be with it
            connection.execute("UPDATE axes SET x = ? WHERE id = ?", (x, row[0]))
        return int(row[0])
    meta.add(connection, "spectrum_bytes", len(x))
    return connection.execute("INSERT INTO axes (digest, x) VALUES (?, ?)", (digest, x)).lastrowid or 0


def _digest(x: bytes) -> bytes:
    return hashlib.blake2b(x, digest_size=16).digest()


def _plain(values: Array) -> bytes:
    return values.astype("<f8", copy=False).tobytes()
