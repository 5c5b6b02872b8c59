"""An instrument's export folder. Events are hints, rescans are the truth, and no file is ever changed.

A file is noticed (`events`, `rescan`), waits its turn (`line`), is read (`tree`) and judged (`reading`), and
is handed over (`outbox`). `intake` drives these steps on one thread, and `source` faces the channel.
"""

from assayio.sources.folder.settings import FolderSettings
from assayio.sources.folder.source import FolderSource

__all__ = ["FolderSettings", "FolderSource"]
