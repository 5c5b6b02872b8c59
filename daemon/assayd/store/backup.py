"""A consistent copy of a state folder, also while the daemon writes to it."""

import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from assayd.errors import DamageError, StoreError
from assayd.store import verification
from assayd.store.database import CALIBRATIONS_FOLDER, DATABASE_FILE, REPORTS_FOLDER, Database


def back_up(database: Database, target: Path, complete: Callable[[], None]) -> None:
    """``target`` becomes a state folder. Its database appears last, so a partial copy won't open.

    ``complete`` adds what else belongs there, before the database is copied.
    """
    if target.exists() and any(target.iterdir()):
        raise StoreError(
            f"{target}: the folder is not empty; name a new one, so that no backup is overwritten"
        )
    (target / CALIBRATIONS_FOLDER).mkdir(parents=True)
    complete()
    draft = target / f"{DATABASE_FILE}.part"
    with database.reading() as source:
        try:
            with closing(sqlite3.connect(draft)) as copy:
                source.backup(copy)
                # One self-contained file, which can also be read from a share or a read-only disk.
                copy.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.OperationalError as error:
            raise StoreError(
                f"{draft}: can't write the backup ({error}); check that the disk has room"
            ) from error
    # These are written before the rows that name them, so copying them second misses none.
    for name in (CALIBRATIONS_FOLDER, REPORTS_FOLDER):
        if (database.folder / name).is_dir():
            drafts = shutil.ignore_patterns("*.part")
            shutil.copytree(database.folder / name, target / name, ignore=drafts, dirs_exist_ok=True)
    draft.replace(target / DATABASE_FILE)
    with closing(Database(target)) as copied:
        copied.check_integrity()
        if (damaged := verification.first_unlisted_damage(copied)) is not None:
            raise DamageError(
                f"{target}: the backup was made, but the spectrum of measurement {damaged} is damaged in it; "
                "check the disks, and keep the earlier backups"
            )
