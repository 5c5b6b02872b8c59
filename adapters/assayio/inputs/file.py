"""An input that is the text of a small file."""

import os
import stat
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Literal

from pydantic import Field

from assayio.encoding import EncodingError, decode_text
from assayio.inputs.reader import Look, Reader, ReaderSettings, Seen
from assayio.inputs.values import LONGEST, NoValue, as_text
from assayio.settings import ConfigPath, Duration

_MOST_BYTES = 16 * LONGEST
_SAVE_SECONDS, _RETRY_SECONDS = 0.25, 0.01
# FAT and some shares count a file's time in steps of 2 s, within which two writes look alike.
_COARSEST_STAMP_SECONDS = 3.0


class FileInputSettings(ReaderSettings):
    """A small text file, whose one line is the value."""

    type: Literal["file"] = Field(description="Selects this kind of input.")
    path: ConfigPath = Field(description="The file. It may be empty for up to `timeout`, while it is saved.")
    interval: Duration = Field(
        default="250ms",  # type: ignore[assignment]
        gt=0,
        description="How often it is looked at, besides at each measurement.",
    )
    stale_after: Duration | None = Field(
        default=None,
        gt=0,
        description="For a file that is rewritten regularly: without a write for this long, it has no value.",
    )

    def missing(self) -> str | None:
        return (
            None if self.path.is_file() else f"path: {self.path} is not a file; correct the path or create it"
        )


class FileReader(Reader[FileInputSettings]):
    def __init__(self, settings: FileInputSettings) -> None:
        super().__init__(settings)
        self.interval, self.stale_after = settings.interval, settings.stale_after
        self._seen: Seen | None = None
        self._stamp: tuple[int, ...] = ()
        self._stamp_found_at = 0.0
        self._settled = False
        self._empty_since: float | None = None

    @property
    def source(self) -> str:
        return str(self.settings.path)

    def connect(self) -> AbstractContextManager[Look]:
        return nullcontext(self._look)

    def _look(self) -> Seen:
        try:
            seen = self._read_between_saves()
        except NoValue:
            self._seen, self._settled = None, False
            raise
        if seen is None:
            self._empty_since = self._empty_since or time.monotonic()
            if self._seen and time.monotonic() - self._empty_since < self.settings.timeout:
                return self._seen
            self._seen = None
            raise NoValue(f"{self.source} is empty; write the value into it")
        self._seen, self._empty_since = seen, None
        return seen

    def _read_between_saves(self) -> Seen | None:
        """Programs save by emptying, locking or replacing a file, so one that was in order gets a moment."""
        deadline = time.monotonic() + (_SAVE_SECONDS if self._seen and not self._empty_since else 0.0)
        while True:
            last_try = time.monotonic() >= deadline
            try:
                if (seen := self._read()) or last_try:
                    return seen
            except OSError as error:
                if last_try:
                    raise NoValue(
                        f"can't read {self.source}: {error.strerror}; check `path`, and what writes the file"
                    ) from error
            time.sleep(_RETRY_SECONDS)

    def _read(self) -> Seen | None:
        """None if it is empty. It is opened only when it may have changed: Windows can't replace it then."""
        status, now = self.settings.path.stat(), time.monotonic()
        if not stat.S_ISREG(status.st_mode) or status.st_size > _MOST_BYTES:
            raise NoValue(f"{self.source} is not a small text file; `path` must hold the value alone")
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if stamp != self._stamp:
            self._stamp, self._stamp_found_at, self._settled = stamp, now, False
        if self._settled:
            return self._seen
        with self.settings.path.open("rb") as file:
            data, written_at = file.read(_MOST_BYTES), os.fstat(file.fileno()).st_mtime
        try:
            text = decode_text(data, self.source)
        except EncodingError as error:
            raise NoValue(str(error)) from error
        if not text.strip():
            return None
        self._settled = now - self._stamp_found_at > _COARSEST_STAMP_SECONDS
        return Seen(as_text(text, self.source), version=written_at, written_at=written_at)
