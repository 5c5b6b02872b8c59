"""One request, worked in a process of its own.

A fit holds Python's interpreter lock for seconds and imports SciPy for good; neither belongs in the process
that measures. The job only reads. What it found travels back over a pipe, so killing it at any moment leaves
nothing behind.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from assayd.config.recalibrate import RecalibrateSettings
from assayd.config.schema import ChannelSettings
from assayd.measurement import Adjustment

if sys.platform == "win32":
    _ON_WINDOWS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
else:
    _ON_WINDOWS = 0


class InUse(NamedTuple):
    """The ids of what one product runs and of its configured file, and the operator's adjustments."""

    running: str
    configured: str
    adjustments: tuple[Adjustment, ...]


@dataclass(frozen=True)
class Task:
    state_dir: Path
    channel: str
    settings: ChannelSettings
    request: RecalibrateSettings
    products: Mapping[str, InUse]


@dataclass(frozen=True)
class Finding:
    passed: bool
    reason: str
    detail: Mapping[str, object] = field(default_factory=dict)
    candidates: Mapping[str, bytes] = field(default_factory=dict)
    """The calibration files, by product."""
    report: str = ""


class Job:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.finding: Finding | None = None
        self._process = subprocess.Popen(
            # -P keeps the working folder, which may be an instrument's, off the import path.
            [sys.executable, "-P", "-m", "assayd.recalibration.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=os.name == "posix",
            creationflags=_ON_WINDOWS,
        )
        threading.Thread(target=self._converse, name=f"recalibration {task.channel}", daemon=True).start()

    def cancel(self) -> None:
        self._process.kill()

    def _converse(self) -> None:
        process, reply = self._process, b""
        assert process.stdin and process.stdout
        with suppress(OSError), process:
            pickle.dump(self.task, process.stdin)
            process.stdin.flush()
            reply = process.stdout.read()
            process.wait()
        died = Finding(
            False,
            f"the fit ended abnormally (exit status {process.wait()}); see the log, and edit the request",
        )
        self.finding = pickle.loads(reply) if process.returncode == 0 and reply else died
