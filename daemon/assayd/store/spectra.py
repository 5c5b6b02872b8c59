"""The raw spectrum of each measurement."""

import hashlib
import sqlite3
from collections.abc import Mapping

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayd.store import meta
from assayd.store.statements import insert_rows


def insert(connection: sqlite3.Connection, by_measurement: Mapping[int, Spectrum]) -> None:
    rows, added, last_axis, axis_id = [], 0, None, 0
    for number, spectrum in by_measurement.items():
        if (axis := _pack(spectrum.x)) != last_axis:
            last_axis, axis_id = axis, _axis_id(connection, axis)
        y, times = _pack(spectrum.y), None if spectrum.times is None else _pack(spectrum.times)
        added += len(y) + len(times or b"")
        rows.append((number, axis_id, spectrum.x_unit, spectrum.y_kind, times, y))
    insert_rows(connection, "INSERT OR FAIL INTO spectra VALUES {}", rows)
    meta.add(connection, "spectrum_bytes", added)


def get(connection: sqlite3.Connection, measurement: int, sample: str) -> Spectrum | None:
    """None if it couldn't be read, or if retention has removed it."""
    row = connection.execute(
        "SELECT x, y, x_unit, y_kind, times FROM spectra JOIN axes ON axes.id = axis WHERE measurement = ?",
        (measurement,),
    ).fetchone()
    if row is None:
        return None
    x, y = np.frombuffer(row[0], "<f8"), np.frombuffer(row[1], "<f8")
    times = None if row[4] is None else np.frombuffer(row[4], "<f8")
    shaped = y if times is None else y.reshape(len(times), len(x))
    return Spectrum(x, shaped, sample, row[2], row[3], times)


def _axis_id(connection: sqlite3.Connection, axis: bytes) -> int:
    digest = hashlib.blake2b(axis, digest_size=16).digest()
    if row := connection.execute("SELECT id FROM axes WHERE digest = ?", (digest,)).fetchone():
        return int(row[0])
    meta.add(connection, "spectrum_bytes", len(axis))
    return connection.execute("INSERT INTO axes (digest, x) VALUES (?, ?)", (digest, axis)).lastrowid or 0


def _pack(values: Array) -> bytes:
    return values.astype("<f8", copy=False).tobytes()
