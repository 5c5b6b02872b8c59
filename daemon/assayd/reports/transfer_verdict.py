"""What a transfer's figures come to, in plain words, and what to do next."""

import math

from assaycal import TransferResult
from assaycal.calibration.property_model import PropertyModel
from assaycal.transfer.figures import own_error
from assayd.reports.page import Verdict

_COMPARABLE = 2.0  # times the primary's error
_ADVISED = 5  # standards

_VALIDATE = "Run assayd validate on other samples from the new instrument that have lab values."
_USE = "Name the new file as the channel's calibration, and then measure the channel's check standards."


def sentence(text: str) -> str:
    """A notice as a sentence. One that opens with a name keeps its spelling."""
    first = text.split(" ", 1)[0]
    return (text[:1].upper() + text[1:] if first.isalpha() else text) + "."


def verdict(result: TransferResult) -> Verdict:
    warnings = [sentence(each) for each in result.warnings]
    if result.objections:
        return Verdict(
            "bad",
            "Do not use this transfer.",
            [*map(sentence, result.objections), *warnings],
            [
                "Check that each standard has the right id, and that both instruments export the same "
                "kind of spectrum.",
                "Measure doubtful standards again, add more, and transfer with the default method.",
            ],
        )
    models = result.calibration.primary.models
    reasons = [*(_expectation(result, model) for model in models if result.cross_validated), *warnings]
    more = "Measure more standards, five to ten in all, and transfer again. Pick them with assayd standards."
    if not result.cross_validated:
        return Verdict(
            "caution", "One standard can't show how well this transfer works.", reasons, [_VALIDATE]
        )
    if any(map(_is_imprecise, result.calibration.models)):
        headline = "The transfer is too uncertain to be of use: its results will be flagged as imprecise."
        return Verdict(
            "bad", headline, reasons, [more, "If that doesn't help, calibrate on the new instrument."]
        )
    if any(_expected(result, model.name) > _COMPARABLE * own_error(model, math.inf) for model in models):
        headline = "The transfer can be used, but expect clearly larger errors than on the old instrument."
        steps = ["Decide whether that error is good enough. If not, add standards or calibrate anew."]
        return Verdict("caution", headline, reasons, [*steps, _VALIDATE, _USE])
    if len(result.evidence.samples) < _ADVISED and result.calibration.grid.times is None:
        return Verdict(
            "caution", "The transfer looks good, on too few standards to be sure.", reasons, [more]
        )
    if warnings:
        headline = "The transfer works, but read the notes on it."
        return Verdict("caution", headline, reasons, [_VALIDATE, _USE])
    return Verdict("good", "The transfer works.", reasons, [_VALIDATE, _USE])


def _expectation(result: TransferResult, model: PropertyModel) -> str:
    unit = f" {model.unit}" if model.unit else ""
    others = (
        (result.error_before[model.name], "on the standards without this transfer"),
        (own_error(model, math.nan), "on the old instrument"),
    )
    against = " and ".join(f"{error:.3g}{unit} {where}" for error, where in others if math.isfinite(error))
    expected = f"For {model.name}, expect a typical error of {_expected(result, model.name):.3g}{unit}"
    return f"{expected}, against {against}." if against else f"{expected}."


def _expected(result: TransferResult, name: str) -> float:
    """A few standards can be easy ones by chance, and the model is never better than on its own samples."""
    return max(result.error_after[name], own_error(result.calibration.model(name), 0.0))


def _is_imprecise(model: PropertyModel) -> bool:
    return bool(model.interval and model.widest and model.interval.half_width(0.0) > model.widest)
