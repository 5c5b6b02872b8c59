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
    product: str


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


def activations(connection: sqlite3.Connection, channel: str, product: str | None = None) -> list[Activation]:
    """Newest first. Without ``product``, those of all the channel's products."""
    query = f"SELECT {', '.join(Activation._fields)} FROM activations WHERE channel = ? ORDER BY id DESC"
    found = map(Activation._make, connection.execute(query, (channel,)))
    return [each for each in found if product in (None, each.product)]


def activate(
    connection: sqlite3.Connection, channel: str, product: str, calibration: str, configured: str, cause: str
) -> str:
    """Returns the audit trail's new head."""
    replaced = next((earlier.calibration for earlier in activations(connection, channel, product)), None)
    connection.execute(
        "INSERT INTO activations (channel, at, calibration, configured, cause, product) VALUES (?,?,?,?,?,?)",
        (channel, time.time(), calibration, configured, cause, product),
    )
    detail = {"calibration": calibration, "replaced": replaced, "cause": cause}
    return audit.append(
        connection, "calibration_swapped", channel, **detail, **({"product": product} if product else {})
    )


def channels(connection: sqlite3.Connection) -> list[str]:
    """Every name under which a channel has run on this state."""
    query = "SELECT channel FROM activations UNION SELECT former FROM former_names"
    return [name for (name,) in connection.execute(query)]
