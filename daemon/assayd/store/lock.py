"""One daemon to a state folder. The operating system drops the lock when its holder dies, however it dies."""

import sys
import time
from pathlib import Path
from typing import BinaryIO

from assayd.errors import StoreError

_LOCK_FILE = "daemon.lock"
# `assayd status` holds the lock for an instant to see whether it is free, which must not turn a daemon away.
_WAIT_SECONDS = 1.0


def acquire(folder: Path) -> BinaryIO:
    """The lock is held until the returned file is closed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / _LOCK_FILE).open("ab")
    except OSError as error:
        raise StoreError(
            f"{folder}: state_dir can't be used ({error.strerror}); "
            "check that the disk has room, and that the folder is writable for the daemon's user"
        ) from error
    deadline = time.monotonic() + _WAIT_SECONDS
    while not _try_lock(file):
        if time.monotonic() > deadline:
            file.close()
            raise StoreError(
                f"{folder}: another assayd is already running on this state folder; "
                "stop it first, or give this config a state_dir of its own"
            )
        time.sleep(0.05)
    return file


def is_held(folder: Path) -> bool:
    try:
        with (folder / _LOCK_FILE).open("rb") as file:
            return not _try_lock(file)
    except FileNotFoundError:
        return False


def _try_lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
