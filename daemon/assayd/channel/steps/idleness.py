"""Whether there is a sample in the beam. Q has no say in this, for that would hide real faults."""

from collections.abc import Mapping

from assaycal.errors import SpectrumError
from assaycal.spectra.units import convert_x
from assayd.channel.steps.draft import Draft
from assayd.config.values import matches
from assayd.store.inputs import InputHistory
from assayio.inputs.values import same_value


def by_name_or_signal(draft: Draft, inputs: Mapping[str, InputHistory]) -> Draft:
    settings, reading = draft.setup.settings.idle, draft.reading
    if settings is None or draft.kind != "process" or draft.raw is None:
        return draft
    if matches(settings.match, reading.sample, reading.origin):
        return _idle(draft)
    if settings.input is None or settings.equals is None:
        return draft
    if (value := value_of(settings.input, inputs, draft.measurement.made_at)) is None:
        raise SpectrumError(
            f"the input {settings.input} had no value when it was measured, so the line may have stood "
            "still; see why in `assayd status`"
        )
    if same_value(value, settings.equals):
        return _idle(draft)
    return doubted_if_presumed(draft, inputs[settings.input])


def by_level(draft: Draft) -> Draft:
    settings, spectrum = draft.setup.settings.idle, draft.prepared
    if settings is None or not settings.by_level or draft.kind != "process" or spectrum is None:
        return draft
    values = spectrum.y
    if settings.range:
        x = convert_x(spectrum.x, spectrum.x_unit, draft.setup.calibration.input_grid.x_unit)
        values = values[..., (min(settings.range) <= x) & (x <= max(settings.range))]
        if not values.size:
            raise SpectrumError("it has no point within idle.range; correct the range, or the export")
    level = float(values.mean())
    below = settings.level_below is not None and level < settings.level_below
    above = settings.level_above is not None and level > settings.level_above
    return _idle(draft) if below or above else draft


def value_of(name: str, inputs: Mapping[str, InputHistory], at: float) -> str | None:
    return (inputs[name].value_at(at) or inputs[name].presumed_at(at)) if name in inputs else None


def doubted_if_presumed(draft: Draft, history: InputHistory) -> Draft:
    """While the daemon was down, the input may have changed any number of times."""
    return draft if history.value_at(draft.measurement.made_at) else draft.flagged("maybe_not_product")


def _idle(draft: Draft) -> Draft:
    return draft._replace(measurement=draft.measurement._replace(kind="idle"), prepared=None)
