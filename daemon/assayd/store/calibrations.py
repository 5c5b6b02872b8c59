"""Every calibration ever used, and which one each channel runs."""

import sqlite3
import time
from pathlib import Path
from typing import NamedTuple

import assaycal
from assaycal.calibration import archive
from assaycal.calibration.calibration import Calibration
from assayd.errors import StoreError
from assayd.store import audit
from assayd.store.database import CALIBRATIONS_FOLDER
from assayd.support.files import write_durably


class Activation(NamedTuple):
    at: float
    calibration: str
    configured: str
    """The id of the config's calibration file at that time. When that changes, the file takes over again."""
    cause: str


def path_of(folder: Path, calibration_id: str) -> Path:
    return folder / CALIBRATIONS_FOLDER / f"{calibration_id}.assay"


def keep(folder: Path, calibration: Calibration) -> None:
    """Call this before `activate`: a crash between the two then leaves a spare file, never a missing one."""
    write_durably(path_of(folder, calibration.id), archive.to_bytes(calibration))


def load(folder: Path, calibration_id: str) -> Calibration:
    path = path_of(folder, calibration_id)
    if not path.exists() or (calibration := assaycal.load(path)).id != calibration_id:
        raise StoreError(f"{path}: this calibration is missing or was replaced; restore it from a backup")
    return calibration


def running(connection: sqlite3.Connection, channel: str, configured: Calibration) -> str | None:
    """The id that the channel runs, or None if the configured file is new to it and must take over."""
    current = activations(connection, channel, limit=1)
    return current[0].calibration if current and current[0].configured == configured.id else None


def activations(connection: sqlite3.Connection, channel: str, limit: int = -1) -> list[Activation]:
    """Newest first."""
    query = (
        "SELECT at, calibration, configured, cause FROM activations "
        "WHERE channel = ? ORDER BY id DESC LIMIT ?"
    )
    return [Activation(*row) for row in connection.execute(query, (channel, limit))]


def activate(
    connection: sqlite3.Connection, channel: str, calibration: str, configured: str, cause: str
) -> str:
    """Returns the audit trail's new head."""
    replaced = next((earlier.calibration for earlier in activations(connection, channel, limit=1)), None)
    connection.execute(
        "INSERT INTO activations (channel, at, calibration, configured, cause) VALUES (?, ?, ?, ?, ?)",
        (channel, time.time(), calibration, configured, cause),
    )
    return audit.append(
        connection, "calibration_swapped", channel, calibration=calibration, replaced=replaced, cause=cause
    )


def channels(connection: sqlite3.Connection) -> list[str]:
    """Every channel that has ever run on this state."""
    return [name for (name,) in connection.execute("SELECT DISTINCT channel FROM activations")]
