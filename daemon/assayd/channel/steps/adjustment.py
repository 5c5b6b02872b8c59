"""The operator's bias and slope."""

from assayd.channel.steps.draft import Draft
from assayd.measurement import Adjustment, Result


def adjust(draft: Draft) -> Draft:
    """Checks and standards keep the model's values, so a daily adjustment can't hide or fake a drift."""
    adjustments, made = draft.setup.adjustments, draft.measurement
    if not adjustments or made.kind != "process":
        return draft
    made = made._replace(results=adjusted(made.results, adjustments), adjustments=adjustments)
    return draft._replace(measurement=made)


def adjusted(results: tuple[Result, ...], adjustments: tuple[Adjustment, ...]) -> tuple[Result, ...]:
    by_property = {each.property: each for each in adjustments}
    return tuple(_apply(each, by) if (by := by_property.get(each.property)) else each for each in results)


def _apply(result: Result, by: Adjustment) -> Result:
    low, high = (None if end is None else by.slope * end + by.bias for end in (result.low, result.high))
    return result._replace(value=by.slope * result.value + by.bias, low=low, high=high)
