"""The calibration's values for a spectrum, with what the circumstances say against them."""

from collections.abc import Mapping

from assayd.channel import assay
from assayd.channel.steps.checks import CheckState, standing
from assayd.channel.steps.draft import Draft


def predict(draft: Draft, last_spectra: tuple[str, str], checks: Mapping[str, CheckState]) -> Draft:
    """``last_spectra`` are the digests of the last process spectrum, and of the last one of any kind."""
    if draft.prepared is None:
        return draft
    flags: tuple[str, ...] = ()
    if draft.kind == "process":
        flags += ("repeated",) if draft.digest in last_spectra else ()
        if checks and any(each.condemns(draft.placement) for each in standing(checks, draft.setup).values()):
            flags += ("check_failed",)
    flags += draft.flags
    flags += (
        ("saturated",) if assay.is_saturated(draft.evidence, draft.setup, draft.reading.full_scale) else ()
    )
    return draft.with_results(assay.predict(draft.prepared, draft.setup, flags))
