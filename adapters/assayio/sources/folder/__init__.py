"""An instrument's export folder. Events are hints, rescans are the truth, and no file is ever changed.

A file is noticed (`events`, `rescan`), waits its turn (`finds`, `line`), is read (`tree`) and judged
(`reading`), and is handed over (`outbox`). `lookout` drives the noticing and `intake` the rest, both on the
thread of `source`, which faces the channel.
"""

from assayio.sources.folder.settings import FolderSettings
from assayio.sources.folder.source import FolderSource

__all__ = ["FolderSettings", "FolderSource"]
