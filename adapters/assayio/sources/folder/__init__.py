"""An instrument's export folder. Events are hints, rescans are the truth, and no file is ever changed.

`source` faces the channel, and its thread drives two halves:

- `discovery` learns of files from `events` and `rescan`, and passes over those in `stamps`.
- `intake` keeps them `waiting` until `settling` says to read, has `reading` make readings of them, and
  leaves those in `deliveries`. `reading` takes long `tables` in pieces, and gives each measurement an
  `identity` that outlasts `moves`. `former` knows the files that version 0.1 read differently.

Only `tree` touches the disk, through `system` where Windows differs.
"""

from assayio.sources.folder.settings import FolderSettings
from assayio.sources.folder.source import FolderSource

__all__ = ["FolderSettings", "FolderSource"]
