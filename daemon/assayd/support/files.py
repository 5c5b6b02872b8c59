"""Writing a file of the state folder whole or not at all, and noticing that a file has changed."""

import sys
import time
from pathlib import Path

from assaycal.support import durable
from assayd.errors import StoreError

Signature = tuple[int, int, int, int] | None

# Windows replaces no file that is open, and a virus scanner opens every new one for a moment.
_RETRIES, _RETRY_SECONDS = 20 if sys.platform == "win32" else 0, 0.1


def write_durably(path: Path, data: bytes) -> None:
    """Raises StoreError."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(_RETRIES):
            try:
                return durable.write_durably(path, data)
            except PermissionError:
                time.sleep(_RETRY_SECONDS)
        durable.write_durably(path, data)
    except OSError as error:
        raise StoreError(
            f"{path}: can't be written ({error.strerror}); check that the disk has room and is writable"
        ) from error


def signature(path: Path) -> Signature:
    """Differs after any edit, also one that replaces the file or keeps its time. None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
