"""Whether a request has still to run."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from assayd.config.recalibrate import RecalibrateSettings
from assayd.store.recalibrations import Record
from assayd.support.files import signature

FILES = "files_digest"
"""The key of `files` in a record's detail."""


def fingerprint(request: RecalibrateSettings, config_folder: Path) -> str:
    """Leaves out defaults and the config's own place, so that neither an upgrade nor a move changes it.

    A dry run's also covers its files, so that it runs again when one of them is corrected.
    """

    def spelled(path: Path) -> str:
        return (path.relative_to(config_folder) if path.is_relative_to(config_folder) else path).as_posix()

    asked = request.model_dump(exclude_defaults=True, exclude={"dry_run"}, warnings=False)
    if request.dry_run:
        asked["files"] = files(request)
    return hashlib.sha256(json.dumps(asked, sort_keys=True, default=spelled).encode()).hexdigest()[:16]


def files(request: RecalibrateSettings) -> str:
    """Differs once one of the request's files, or one in its folders, has been changed."""
    signatures: list[object] = []
    for path in (request.secondary, request.primary, request.validation):
        if isinstance(path, Path):
            with suppress(OSError):
                signatures += map(signature, sorted(path.iterdir()) if path.is_dir() else [path])
    return hashlib.sha256(repr(signatures).encode()).hexdigest()[:16]


def answer(request: RecalibrateSettings, asked: str, history: Sequence[Record]) -> Record | None:
    """The record that settles this very request, if there is one."""
    for record in history:
        if record.fingerprint == asked and (record.outcome == "dry_run") == request.dry_run:
            return None if was_corrected(request, record) else record
    return None


def was_corrected(request: RecalibrateSettings, record: Record) -> bool:
    """Whether the request was rejected, and its files have changed since."""
    return record.outcome == "rejected" and FILES in record.detail and record.detail[FILES] != files(request)


def refusal(request: RecalibrateSettings, history: Sequence[Record]) -> str | None:
    """Why an unanswered request may not run. An id stays free until a request is accepted under it."""
    used = {record.request for record in history if record.outcome == "accepted"}
    if request.id in used and not request.dry_run:
        return (
            f"the id {request.id!r} was already used, by a different request that was accepted; "
            "give the changed request a new id"
        )
    return None
