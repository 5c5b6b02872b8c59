"""Noticing that the config, or a file that it names, has changed.

A few `stat` calls a second see every way of saving, on any file system; change events don't.
"""

import hashlib
from pathlib import Path

from assayd.config.loading import Config, load_what_works
from assayd.support.files import Signature, signature


class ConfigWatcher:
    def __init__(self, path: Path) -> None:
        self.digest: str | None = None
        """Of the bytes last read, whether or not they were a valid config."""
        self._path = path
        self._loaded: dict[Path, Signature] = {}
        self._last_look: dict[Path, Signature] = {}
        self._denied: set[Path] = set()

    def due(self) -> bool:
        """A change counts once it has stood still for one look, so that a half-saved file is left alone."""
        earlier, self._last_look = self._last_look, {path: signature(path) for path in self._loaded}
        return earlier == self._last_look and (earlier != self._loaded or any(map(_opens, self._denied)))

    def load(self) -> Config:
        self._loaded, self._denied, self.digest = {}, set(), None
        return load_what_works(self._path, self._read)

    def _read(self, path: Path) -> bytes:
        self._loaded[path] = signature(path)
        try:
            data = path.read_bytes()
        except PermissionError:
            self._denied.add(path)  # On Windows its writer may hold it, and letting go leaves no trace.
            raise
        if path == self._path:
            self.digest = hashlib.sha256(data).hexdigest()
        return data


def _opens(path: Path) -> bool:
    try:
        path.open("rb").close()
    except OSError:
        return False
    return True
