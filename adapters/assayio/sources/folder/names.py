"""Which names in a folder are measurements. Paths are bytes, relative, and have forward slashes."""

import fnmatch
import os
import posixpath
import re
from collections.abc import Sequence

from assayio.litter import TEMPORARY, is_litter
from assayio.sources.folder.settings import FolderSettings


def printable(path: bytes) -> str:
    """A path as valid text, with escapes for the bytes that are not UTF-8."""
    return path.decode("utf-8", "backslashreplace")


class _Patterns:
    def __init__(self, patterns: Sequence[str]) -> None:
        spelled = [pattern.lower().replace("\\", "/").removeprefix("./").rstrip("/") for pattern in patterns]
        # A leading ** stands for any number of subfolders, none included.
        spelled += [pattern.removeprefix("**/") for pattern in spelled]
        self._names = self._compile([pattern for pattern in spelled if "/" not in pattern])
        self._paths = self._compile([pattern for pattern in spelled if "/" in pattern])

    @staticmethod
    def _compile(patterns: Sequence[str]) -> re.Pattern[str]:
        return re.compile("|".join(map(fnmatch.translate, patterns)) or "(?!)")

    def match(self, path: str, name: str) -> bool:
        return bool(self._names.match(name) or self._paths.match(path))


class Names:
    """The settings' patterns, beside the names that editors, copiers and systems use for their own ends."""

    def __init__(self, settings: FolderSettings) -> None:
        self._included, self._excluded = _Patterns(settings.pattern), _Patterns(settings.exclude)
        self._recursive = settings.recursive
        self._marker = os.fsencode(settings.marker or "")
        asked_for = [pattern.lower() for pattern in settings.pattern]
        self._temporary = tuple(end for end in TEMPORARY if not any(p.endswith(end) for p in asked_for))

    def wants_file(self, path: bytes) -> bool:
        """Whether to read this file, given that its folder is wanted."""
        text = os.fsdecode(path).lower()
        name = text.rpartition("/")[2]
        return (
            self._included.match(text, name) and not self._left_out(text, name) and not self.is_marker(path)
        )

    def wants_folder(self, path: bytes) -> bool:
        """Whether to look into this folder; the empty path is the top one."""
        while path:
            text = os.fsdecode(path).lower()
            if not self._recursive or self._left_out(text, text.rpartition("/")[2]):
                return False
            path = posixpath.dirname(path)
        return True

    def is_marker(self, path: bytes) -> bool:
        return bool(self._marker) and path.lower().endswith(self._marker.lower())

    def markers_of(self, path: bytes) -> tuple[bytes, ...]:
        """The files of which one must exist before this one is read; none unless the settings ask."""
        if not self._marker:
            return ()
        return path + self._marker, posixpath.splitext(path)[0] + self._marker

    def _left_out(self, path: str, name: str) -> bool:
        return is_litter(name, self._temporary) or self._excluded.match(path, name)
