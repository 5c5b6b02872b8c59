"""What a channel knows from the measurements so far. It goes into `pipeline.measure`, and comes out new."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from assayd.channel import marks
from assayd.channel.marks import Mark
from assayd.channel.steps import checks, products
from assayd.channel.steps.checks import CheckState, Verdict
from assayd.channel.steps.conversion import References
from assayd.channel.steps.draft import Arrival, Draft
from assayd.channel.steps.publication import Values
from assayd.channel.timeline import Timeline
from assayd.measurement import Measurement


class Memory(NamedTuple):
    since: float
    """When the channel first ran."""
    timeline: Timeline = Timeline()
    marks: tuple[Mark, ...] = ()
    references: References = References()
    products: products.Changes = ()
    checks: Mapping[str, CheckState] = {}
    values: Values = Values()
    newest: Measurement | None = None
    newest_process: Measurement | None = None
    idle_since: Measurement | None = None
    """The first idle measurement since the newest process one."""
    process_count: int = 0
    last_spectra: tuple[str, str] = ("", "")
    """The digests of the last process spectrum, and of the last one that was predicted."""

    def taking_in(self, posted: list[Mark], now: float) -> Memory:
        if not posted and not self.marks:
            return self
        known = {mark.id for mark in self.marks}
        changes = products.after_marks(self.products, [mark for mark in posted if mark.id not in known], now)
        return self._replace(marks=marks.merge(self.marks, posted, now), products=changes)

    def after(
        self,
        draft: Draft,
        arrival: Arrival,
        verdict: Verdict | None,
        timeline: Timeline,
        waiting: tuple[Mark, ...],
    ) -> Memory:
        made, values, last_spectra = draft.measurement, self.values, self.last_spectra
        is_process, newest_process, idle_since = made.kind == "process", self.newest_process, self.idle_since
        newest = made if self.newest is None or made.supersedes(self.newest) else self.newest
        if is_process and made.supersedes(newest_process):
            newest_process = made
            if made.supersedes(idle_since):  # it may be a late file from between two stops
                idle_since = newest if newest.kind == "idle" else None
        elif made.kind == "idle" and made.supersedes(newest_process):
            idle_since = idle_since or made
        if is_process and made.results:
            values = values.after(draft, arrival)
        late_stop = made.kind == "idle" and values.window and made.supersedes(values.window[0])
        if idle_since or late_stop or (verdict and verdict.failure):
            values = values.interrupted()
        if draft.digest and made.kind in ("process", "check", "standard"):
            last_spectra = draft.digest if is_process else last_spectra[0], draft.digest
        return Memory(
            since=self.since,
            timeline=timeline,
            marks=waiting,
            references=self.references.after(draft),
            products=products.after_measurement(self.products, draft, newest_process),
            checks=checks.after(self.checks, verdict),
            values=values,
            newest=newest,
            newest_process=newest_process,
            idle_since=idle_since,
            process_count=self.process_count + is_process,
            last_spectra=last_spectra,
        )
