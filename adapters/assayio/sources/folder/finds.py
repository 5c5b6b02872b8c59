"""What a listing has found, kept small until the line has room for it."""

import math
import struct

_AGE_AND_LENGTH = struct.Struct(">QI")
"""Put before a path, so that it sorts by age, and run9 before run10."""
_EPOCH = 2**63


class Finds:
    """Add all, sort, then take them: oldest first, and by name where the age is equal.

    A file takes a tenth of the memory here that it would in the line, and Python seldom gives memory back.
    """

    def __init__(self, *, surveyed: bool = False) -> None:
        self.surveyed = surveyed
        """They were there before the folder was observed."""
        self._keys: list[bytes] = []

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, path: bytes, modified_ns: int) -> None:
        self._keys.append(_AGE_AND_LENGTH.pack((modified_ns + _EPOCH) % 2**64, len(path)) + path)

    def sort(self) -> None:
        self._keys.sort(reverse=True)

    def take(self) -> bytes:
        return self._keys.pop()[_AGE_AND_LENGTH.size :]

    @property
    def oldest_ns(self) -> float:
        """The modification time of the next one."""
        return _AGE_AND_LENGTH.unpack_from(self._keys[-1])[0] - _EPOCH if self._keys else math.inf
