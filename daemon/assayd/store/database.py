"""Connections to the database: any number that read, and the daemon's one that writes.

Two connections that write and checkpoint at once can corrupt a WAL database in SQLite before 3.51.3. So every
write goes through one connection, and all others are opened read-only.
"""

import json
import re
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from assayd.errors import DamageError, StoreError
from assayd.store import lock, schema
from assayd.support.files import write_durably

DATABASE_FILE = "assayd.db"
CALIBRATIONS_FOLDER = "calibrations"
REPORTS_FOLDER = "reports"

_IDLE_READERS = 8
# Longer than the pause after which a channel tries again.
_FAILURE_STANDS_SECONDS = 5.0
_CHECKED_BEFORE_START_BYTES = 64 << 20
_INDEXES_CHECKED_BYTES = 16 << 20
_NETWORK_FILE_SYSTEMS = {"nfs", "nfs4", "cifs", "smb3", "smbfs", "fuse.sshfs"}
_DAMAGE_CODES = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}
_DAMAGE_MESSAGES = ("Could not decode", "unsupported file format", "no such ", "malformed JSON")


class Damage(sqlite3.DatabaseError):
    """Raised within a transaction by whoever finds that the content can't be right."""


class Database:
    """Read access to a state folder, safe beside a running daemon and from any thread."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.path = folder / DATABASE_FILE
        self._idle: list[sqlite3.Connection] = []
        if not self.path.exists():
            raise StoreError(f"{self.path}: nothing is stored yet; start the daemon with `assayd run` first")
        with self.reading() as connection:
            self._check_header(connection)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A consistent view. Keep it short: the write-ahead log grows while one is open."""
        try:
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect("ro")
                schema.show_as_current(connection)
            try:
                connection.execute("BEGIN")
                yield connection
            finally:
                connection.rollback()
                if len(self._idle) < _IDLE_READERS:
                    self._idle.append(connection)
                else:
                    connection.close()
        except sqlite3.Error as error:
            raise self._explain(error, "read") from error
        except UnicodeDecodeError as error:  # from the name of a column or a table
            raise self._damaged("its schema is unreadable") from error
        except json.JSONDecodeError as error:
            raise self._damaged("a record is unreadable") from error

    def check_integrity(self, *, indexes: bool = True, table: str | None = None) -> None:
        """Walk every page, or one table's. Comparing the ``indexes`` too takes several times as long."""
        with self.reading() as connection:
            check = "integrity_check" if indexes else "quick_check"
            (finding,) = connection.execute(f"PRAGMA {check}({table or 1})").fetchone()
        if finding != "ok":
            raise self._damaged(" ".join(finding.split())[:200])

    def tables(self) -> list[str]:
        with self.reading() as connection:
            query = "SELECT name FROM sqlite_master WHERE type = 'table'"
            return [name for (name,) in connection.execute(query)]

    def free_bytes(self) -> int | None:
        """What the daemon's user may still write to this disk; None if the folder is gone."""
        try:
            return shutil.disk_usage(self.folder).free
        except OSError:
            return None

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _connect(self, mode: str) -> sqlite3.Connection:
        address = _address(self.path, mode)
        return sqlite3.connect(
            address,
            uri=True,
            isolation_level=None,
            check_same_thread=False,
            timeout=2.0,
            # Each length of a list of values is a statement of its own, and a full cache takes megabytes.
            cached_statements=16 if mode == "ro" else 64,
        )

    def _check_header(self, connection: sqlite3.Connection) -> None:
        if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise self._damaged("it is empty, or not assayd's")
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > schema.VERSION:
            raise StoreError(
                f"{self.path}: a newer release wrote this database (schema {version}; this one reads up to "
                f"{schema.VERSION}); upgrade assayd"
            )

    def _explain(self, error: sqlite3.Error, action: str) -> StoreError:
        code, message = getattr(error, "sqlite_errorcode", 0) & 0xFF, str(error)
        if isinstance(error, Damage) or code in _DAMAGE_CODES or message.startswith(_DAMAGE_MESSAGES):
            return self._damaged(message.partition(" with text ")[0])
        return StoreError(
            f"{self.path}: can't {action} the database ({error}); "
            "check that the disk has room and is writable, and that no other program has the file open"
        )

    def _damaged(self, cause: str) -> DamageError:
        return DamageError(
            f"{self.path}: the database is damaged ({cause}) and was left as it is. Stop assayd, move the "
            "whole state folder aside and restore a backup; `sqlite3 FILE .recover` can salvage a copy"
        )


class Store(Database):
    """The daemon's exclusive hold on a state folder."""

    def __init__(self, folder: Path) -> None:
        _refuse_network_disk(folder)
        self.problem: str | None = None
        self._failed_at: dict[int, float] = {}
        self._writing = threading.Lock()
        with ExitStack() as undo:
            self._lock_file = undo.enter_context(lock.acquire(folder))
            _clear_up_after_crash(folder)
            _create_if_new(folder)
            super().__init__(folder)
            undo.callback(super().close)
            status = self.path.stat()
            self._inode = status.st_ino
            self.integrity_checked = status.st_size <= _CHECKED_BEFORE_START_BYTES
            if self.integrity_checked:
                self.check_integrity(indexes=status.st_size <= _INDEXES_CHECKED_BYTES)
            self._writer = undo.enter_context(closing(self._connect("rw")))
            try:
                self._writer.execute("PRAGMA journal_mode = WAL")
                self._writer.execute("PRAGMA synchronous = FULL")
                # Or a full folder for temporary files would stop a daemon whose own disk has room.
                self._writer.execute("PRAGMA temp_store = MEMORY")
                self._writer.execute(f"PRAGMA journal_size_limit = {16 << 20}")
                schema.migrate(self._writer)
            except sqlite3.Error as error:
                raise self._explain(error, "write") from error
            super().close()  # the readers so far see the schema as it was
            undo.pop_all()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, on disk when the block ends. A failure shows in `problem`."""
        with self._writing:
            try:
                self._check_in_place()
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.commit()
            except BaseException as error:
                with suppress(sqlite3.Error):
                    self._writer.rollback()
                if not isinstance(error, sqlite3.Error):
                    raise
                raise self._failed(self._explain(error, "write")) from error
            if self.problem:
                self._succeeded()

    def close(self) -> None:
        super().close()
        with self._writing:
            self._writer.close()
        self._lock_file.close()

    def _check_in_place(self) -> None:
        # SQLite would go on committing to a deleted file, and every one of those results would be lost.
        try:
            in_place = self.path.stat().st_ino == self._inode
        except OSError:
            in_place = False
        if not in_place:
            raise self._failed(
                StoreError(
                    f"{self.path}: the database was deleted or replaced; put it back or restart assayd"
                )
            )

    def _failed(self, error: StoreError) -> StoreError:
        self.problem, self._failed_at[threading.get_ident()] = str(error), time.monotonic()
        return error

    def _succeeded(self) -> None:
        """A small write may fit on a disk that has no room for a batch, so it speaks only for its thread."""
        self._failed_at.pop(threading.get_ident(), None)
        if all(time.monotonic() - at > _FAILURE_STANDS_SECONDS for at in self._failed_at.values()):
            self.problem, self._failed_at = None, {}


def _clear_up_after_crash(folder: Path) -> None:
    # Not among the marks, which other processes write.
    for place in (folder, folder / CALIBRATIONS_FOLDER, folder / REPORTS_FOLDER):
        for draft in place.glob(".*.part"):
            with suppress(OSError):
                draft.unlink()
    # The change to a write-ahead log was cut off. Only a connection that may write can roll that back.
    if (folder / f"{DATABASE_FILE}-journal").exists():
        address = _address(folder / DATABASE_FILE, "rw")
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as connection:
            connection.execute("PRAGMA user_version")


def _address(path: Path, mode: str) -> str:
    # SQLite refuses a host, so that of a Windows share must be part of the path.
    uri = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri())
    return f"{uri}?mode={mode}"


def _create_if_new(folder: Path) -> None:
    """A new database appears whole, so that an empty or partial one always means damage."""
    path = folder / DATABASE_FILE
    if path.exists():
        return
    if (folder / CALIBRATIONS_FOLDER).exists() or path.with_name(f"{DATABASE_FILE}-wal").exists():
        raise StoreError(
            f"{path}: the database is missing from a state folder that was in use; "
            "restore a backup, or move the whole folder aside to start afresh"
        )
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as blank:
        schema.migrate(blank)
        write_durably(path, blank.serialize())


def _refuse_network_disk(folder: Path) -> None:
    """The write-ahead log needs shared memory, which a network file system doesn't give."""
    place = folder.resolve()
    system = "a share" if place.drive.startswith("\\\\") else ""
    with suppress(OSError):
        mounts = [line.split() for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
        systems = {Path(mount[1].replace("\\040", " ")): mount[2] for mount in mounts}
        nearest = next((systems[parent] for parent in (place, *place.parents) if parent in systems), "")
        system = nearest if nearest in _NETWORK_FILE_SYSTEMS else system
    if system:
        raise StoreError(
            f"{folder}: state_dir is on a network disk ({system}); choose a folder on a local disk"
        )
