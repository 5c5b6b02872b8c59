"""Whether a request has still to run."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from assayd.config.recalibrate import RecalibrateSettings
from assayd.store.recalibrations import Record
from assayd.support.files import signature


def fingerprint(request: RecalibrateSettings, config_folder: Path) -> str:
    """Leaves out defaults and the config's own place, so that neither an upgrade nor a move changes it.

    A dry run's also covers its files, so that it runs again when one of them is corrected.
    """

    def spelled(path: Path) -> str:
        return (path.relative_to(config_folder) if path.is_relative_to(config_folder) else path).as_posix()

    asked = request.model_dump(exclude_defaults=True, exclude={"dry_run"}, warnings=False)
    if request.dry_run:
        files = (request.secondary, request.primary, request.validation)
        asked["files"] = [signature(path) for path in files if isinstance(path, Path)]
    return hashlib.sha256(json.dumps(asked, sort_keys=True, default=spelled).encode()).hexdigest()[:16]


def answer(request: RecalibrateSettings, asked: str, history: Sequence[Record]) -> Record | None:
    """The record that settles this very request, if there is one."""
    return next(
        (
            record
            for record in history
            if record.fingerprint == asked and (record.outcome == "dry_run") == request.dry_run
        ),
        None,
    )


def refusal(request: RecalibrateSettings, history: Sequence[Record]) -> str | None:
    """Why an unanswered request may not run."""
    for record in history:
        if (
            record.request == request.id
            and record.outcome in ("accepted", "rejected")
            and not request.dry_run
        ):
            return (
                f"the id {request.id!r} was already used, by a different request that was {record.outcome}; "
                "give the changed request a new id"
            )
    return None
