"""The folder on disk. Every call may hang with a share, so only the source's own thread makes them."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from assaycal.errors import AssayError
from assayio.sources.folder.names import printable
from assayio.sources.folder.system import open_for_reading, status_of

HUNG_SECONDS = 10.0
_GONE = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)


class FolderError(AssayError):
    """The folder as a whole can't be read."""


class HangTimer:
    """Shows, from another thread, that a call to the file system has not come back."""

    def __init__(self) -> None:
        self._last: float | None = None

    def restart(self) -> None:
        """Calls to the file system follow."""
        self._last = time.monotonic()

    def stop(self) -> None:
        """What follows may take long, but waits for no file system."""
        self._last = None

    @property
    def hung(self) -> bool:
        last = self._last
        return last is not None and time.monotonic() - last > HUNG_SECONDS


class Tree:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.name = printable(os.fsencode(path))
        self.root = b""
        """The folder's real path with a final separator, as of the last `locate`."""
        self.on_local_disk = False
        """True only where that is certain. File times then come from this machine's clock."""
        self.hang_timer = HangTimer()
        self._place: tuple[int, int] | None = None
        self._was_mounted = False

    def locate(self) -> bool:
        """Check that the folder is there, and say whether it is another one than last time."""
        try:
            status = self._path.stat()
            place = status.st_dev, status.st_ino
            if place == self._place and stat.S_ISDIR(status.st_mode):
                return False
            real = self._path.resolve()
            with os.scandir(real) as entries:
                empty = next(entries, None) is None
            mounted = os.path.ismount(real)
        except OSError as error:
            raise self.failure(error) from error
        if self._was_mounted and empty and not mounted:
            raise FolderError(f"the folder {self.name} is no longer mounted; mount the share again")
        self._place, self._was_mounted = place, mounted
        self.root = os.fsencode(real).rstrip(os.fsencode(os.sep)) + os.fsencode(os.sep)
        # Shares, like every file system without a block device, have the major number 0.
        self.on_local_disk = hasattr(os, "major") and os.major(status.st_dev) != 0
        return True

    def failure(self, error: OSError, inside: bytes = b"") -> FolderError:
        """The user's message for an error on the folder, or on something inside it."""
        if inside:
            remedy = "let the daemon's user read it, or name it under exclude"
            return FolderError(
                f"{printable(inside)} in {self.name} can't be read ({error.strerror}); {remedy}"
            )
        if isinstance(error, FileNotFoundError):
            return FolderError(
                f"the folder {self.name} does not exist; create or mount it, or correct the path"
            )
        remedy = "check the path, the share, and the rights of the daemon's user"
        return FolderError(f"the folder {self.name} can't be read ({error.strerror}); {remedy}")

    def entries(self, folder: bytes) -> Iterator[tuple[bytes, bool]]:
        """The path of everything in one folder, and whether it is a subfolder. Links to folders are not."""
        prefix = folder + b"/" if folder else b""
        with os.scandir(self.root + folder) as entries:
            for entry in entries:
                yield prefix + entry.name, entry.is_dir(follow_symlinks=False)

    def look_at_folder(self, folder: bytes) -> os.stat_result:
        return os.lstat(self.root + folder)

    def look(self, path: bytes) -> os.stat_result | None:
        """The status of a regular file; None for anything else, and for what is gone."""
        try:
            status = status_of(self.root + path)
            if stat.S_ISLNK(status.st_mode):
                target = os.path.realpath(self.root + path)
                # A link such as "latest" would have its target measured twice.
                if target.startswith(self.root):
                    return None
                status = status_of(target)
        except OSError as error:
            if error.errno in _GONE:
                return None
            raise
        return status if stat.S_ISREG(status.st_mode) else None

    def can_open(self, path: bytes) -> bool:
        try:
            self.read(path, 0, 0)
        except OSError:
            return False
        return True

    def read(self, path: bytes, start: int, count: int) -> bytes:
        descriptor = open_for_reading(self.root + path)
        try:
            if start:
                os.lseek(descriptor, start, os.SEEK_SET)
            parts = []
            while count and (part := os.read(descriptor, count)):
                parts.append(part)
                count -= len(part)
            return b"".join(parts)
        finally:
            os.close(descriptor)
