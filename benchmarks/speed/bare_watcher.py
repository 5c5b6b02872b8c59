"""The least that a daemon could do: watchdog's event for a closed file, and one durable SQLite commit."""

import signal
import sqlite3
import sys
from pathlib import Path

from watchdog.events import FileSystemEventHandler
from watchdog.observers import Observer


class _Recorder(FileSystemEventHandler):
    def __init__(self, database):
        self._connection = sqlite3.connect(database, isolation_level=None, check_same_thread=False)
        self._connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE measurements (id INTEGER PRIMARY KEY, channel, sample, content)"
        )

    def on_closed(self, event):
        path = Path(event.src_path)
        row = path.parent.name, path.stem, path.read_bytes()
        self._connection.execute("INSERT INTO measurements VALUES (NULL, ?, ?, ?)", row)


if __name__ == "__main__":
    observer = Observer()
    observer.schedule(_Recorder(sys.argv[2]), sys.argv[1])
    observer.start()
    print("ready", flush=True)
    signal.pause()
