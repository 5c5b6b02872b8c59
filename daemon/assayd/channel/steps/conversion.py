"""From counts or an interferogram to what the calibration takes, against the latest background and dark."""

from __future__ import annotations

from typing import NamedTuple

from assaycal.errors import SpectrumError
from assayd.channel import assay
from assayd.channel.steps.draft import Draft
from assayd.measurement import Evidence


class References(NamedTuple):
    background: Evidence | None = None
    dark: Evidence | None = None
    background_refused: bool = False

    def after(self, draft: Draft) -> References:
        """A rejected reference displaces none that works, and neither does an older one."""
        if draft.kind not in ("background", "dark"):
            return self
        made, earlier = draft.measurement, self.background if draft.kind == "background" else self.dark
        if not made.supersedes(earlier.measurement if earlier else None):
            return self
        kept = earlier if made.reason else draft.evidence
        if draft.kind == "dark":
            return self._replace(dark=kept)
        return self._replace(background=kept, background_refused=bool(made.reason))


def convert(draft: Draft, references: References) -> Draft:
    if draft.raw is None:
        raise SpectrumError(draft.reading.error or "it could not be read")
    if draft.kind == "idle":
        return draft
    if draft.kind in ("background", "dark"):
        assay.check_reference(draft.evidence, draft.setup)
        return draft
    if assay.needs_background(draft.raw, draft.setup):
        draft = draft._replace(background=references.background, dark=references.dark)
        if _background_is_old(draft, references):
            draft = draft.flagged("background_old")
    return draft._replace(prepared=assay.prepare(draft.evidence, draft.setup))


def _background_is_old(draft: Draft, references: References) -> bool:
    if references.background is None:
        return False
    age = abs(draft.measurement.made_at - references.background.measurement.made_at)
    return references.background_refused or age > draft.setup.settings.instrument.background_max_age
