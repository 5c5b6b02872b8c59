"""Whether a calibration is fit for use: the verdicts that open its report, and that of its validation."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel, Training
from assaycal.fitting.outliers import POOR_FIT, find_outliers
from assaycal.fitting.validation import Validation
from assaycal.monitoring.binomial import binomial_quantile
from assaycal.monitoring.lab_agreement import standard_error
from assayd.reports.bias_and_slope import Findings
from assayd.reports.page import Verdict
from assayd.support.toml_text import adjust_line

Level = Literal["good", "caution", "bad"]

_LEVELS: tuple[Level, ...] = ("good", "caution", "bad")
_FEW_STANDARDS = 4  # for the straight line of a resolved peak
_FEW_SAMPLES = 20
_ROUGH = 0.5  # the error over the reference values' standard deviation
_FAR_ABOVE = 2.0  # times the expected error
_USUALLY_SUSPECT = 0.05
_CHANCE = 0.01
_MOST_NAMED = 8
_VALIDATE = (
    "Measure at least 20 new samples on other days, and run assayd validate on them. Only that shows how the "
    "calibration holds in use."
)


class _Point(NamedTuple):
    level: Level
    reason: str
    step: str = ""


def of_calibration(calibration: Calibration) -> Verdict:
    points = {model.name: list(_calibrated(model)) for model in calibration.models}
    headlines: dict[Level, str] = {
        "good": "The calibration looks sound. It has not yet been tried on new samples.",
        "caution": "The calibration of {} needs a closer look before it is used.",
        "bad": "The calibration of {} is not fit for use.",
    }
    return _verdict(points, headlines, _VALIDATE)


def of_validation(calibration: Calibration, validation: Validation, found: Mapping[str, Findings]) -> Verdict:
    points = {name: list(_validated(calibration.model(name), validation, found[name])) for name in found}
    headlines: dict[Level, str] = {
        "good": "The calibration holds on these samples.",
        "caution": "These samples leave doubts about {}.",
        "bad": "The calibration of {} does not hold on these samples.",
    }
    last = "When it holds, put it to work with assayd init --calibration. Keep sending samples to the lab."
    return _verdict(points, headlines, last)


def _verdict(points: Mapping[str, Sequence[_Point]], headlines: Mapping[Level, str], last: str) -> Verdict:
    levels = {name: max((each.level for each in own), key=_LEVELS.index) for name, own in points.items()}
    level = max(levels.values(), key=_LEVELS.index)
    steps = dict.fromkeys(each.step for own in points.values() for each in own if each.step)
    return Verdict(
        level,
        headlines[level].format(", ".join(name for name in levels if levels[name] == level)),
        [f"{name}: {' '.join(each.reason for each in own)}" for name, own in points.items()],
        [*steps, last],
    )


def _calibrated(model: PropertyModel) -> Iterator[_Point]:
    """The cheapest remedy comes first."""
    training = model.training
    if training is None or model.interval is None or math.isnan(training.rmsecv):
        yield _Point("caution", "The model was not cross-validated here, so its error is not known.")
        return
    samples, error = len(set(training.samples)), standard_error(model)
    yield _Point(
        "good",
        "A typical result should differ from the lab's by at most "
        f"{_amount(model.interval.half_width(0), model)}, 19 times in 20. That rests on {samples} samples "
        f"from {training.reference.min():.4g} to {training.reference.max():.4g}.",
    )
    if wrong := [sample for sample, reasons in find_outliers(model).items() if "error" in reasons]:
        # Among thousands of samples a few such errors change nothing.
        rest = (training.left_out - training.reference)[~np.isin(training.samples, wrong)]
        without = float(np.sqrt(np.mean(rest**2)))
        yield _Point(
            "caution" if without < 0.8 * training.rmsecv else "good",
            f"The prediction is far from the lab's value for {len(wrong)} of them; the others' error is "
            f"{without:.3g}, and that of all {training.rmsecv:.3g}.",
            f"Look for a typo, a mix-up or a bad spectrum in the {model.name} of {_named(wrong)}. "
            "Correct it, or use --exclude if you know the cause, and calibrate again.",
        )
    yield from _against_spread(model, training, error)
    if samples < (_FEW_STANDARDS if model.recipe.method == "mcr" else _FEW_SAMPLES):
        step = "Add samples that cover what the process will bring, and calibrate again."
        yield _Point("caution", "With so few samples the error itself is uncertain.", step)


def _against_spread(model: PropertyModel, training: Training, error: float) -> Iterator[_Point]:
    spread = float(np.std(training.reference, ddof=1)) if np.ptp(training.reference) else np.inf
    if error <= _ROUGH * spread:
        return
    step = "Check that the lab's values belong to these spectra, and that the samples span a wide range."
    if model.recipe.method in ("pls", "pcr"):
        step += " Then try --method auto."
    beside = f"The error ({error:.3g}), beside the spread of the calibration samples ({spread:.3g}),"
    if error > POOR_FIT * spread:
        yield _Point("bad", f"{beside} is little or no better than guessing their mean.", step)
    else:
        yield _Point("caution", f"{beside} only tells high values from low ones.", step)


def _validated(model: PropertyModel, validation: Validation, found: Findings) -> Iterator[_Point]:
    name, expected = model.name, standard_error(model)
    errors, samples = validation.statistics[name], validation.sample_count(name)
    promised = f", where the calibration expects {expected:.3g}" if expected else ""
    yield _Point(
        "good", f"The typical error on {samples} samples is {_amount(errors.rmsep, model)}{promised}."
    )
    if found.left_out:
        yield _Point(
            "caution" if len(found.left_out) > _CHANCE * samples else "good",
            f"The prediction is far from the lab's value for {len(found.left_out)} of them.",
            f"Look for a typo, a mix-up or a bad spectrum in the {name} of {_named(found.left_out)}.",
        )
    suspect = validation.suspect[name] / errors.n
    if round(suspect * samples) > binomial_quantile(1 - _CHANCE, samples, _USUALLY_SUSPECT):
        yield _Point(
            "bad" if suspect > 0.5 else "caution",
            f"{suspect:.0%} of the results are suspect: these samples are unlike the calibration's.",
            "Check that the window is clean and the samples are presented as before. If the instrument or "
            "its lamp has changed, run assayd transfer. If the samples are of a new kind, calibrate again "
            "with some of them.",
        )
    yield from _against_promise(model, validation, found)
    if model.training is not None and model.interval is not None:
        yield from _against_spread(model, model.training, min(expected, errors.rmsep))
    if validation.seen > _CHANCE * errors.n:
        reason = "Spectra of the calibration set are among them, which flatters the figures."
        yield _Point("caution", reason, _VALIDATE)
    elif samples < _FEW_SAMPLES:
        yield _Point("caution", "So few samples can show only gross faults.", _VALIDATE)


def _against_promise(model: PropertyModel, validation: Validation, found: Findings) -> Iterator[_Point]:
    name, tests = model.name, found.tests
    inside, samples = validation.coverage[name], validation.sample_count(name)
    if math.isnan(inside):
        yield _Point("caution", "The calibration gives no interval, so judge that error by your own needs.")
    else:
        too_few = round(inside * samples) < binomial_quantile(_CHANCE, samples, 0.95)
        far = validation.statistics[name].rmsep > _FAR_ABOVE * standard_error(model)
        yield _Point(
            "bad" if far and (too_few or tests.alarms) else "caution" if too_few or far else "good",
            f"{inside:.0%} of the lab's values lie in the 95% interval.",
            "" if tests.alarms or found.left_out or not (too_few or far) else _add_them(name),
        )
    adjust = _add_them(name)
    if found.proposed and "scatter" not in tests.alarms:  # no line cures scatter
        line = adjust_line(name, *found.proposed)
        adjust = f"If the lab is right, correct {name} with this line in the channel's config: {line}"
    if tests.bias and tests.bias.alarm:
        side = "high" if tests.bias.value > 0 else "low"
        yield _Point("caution", f"Results are {_amount(abs(tests.bias.value), model)} too {side}.", adjust)
    if tests.slope and tests.slope.alarm:
        yield _Point("caution", "The error changes with the level.", adjust)
    if tests.scatter and tests.scatter.alarm:
        yield _Point("caution", "The errors scatter more than expected.", _add_them(name))


def _add_them(name: str) -> str:
    return f"Add these samples to the calibration of {name}, and validate it on further ones."


def _amount(value: float, model: PropertyModel) -> str:
    return f"{float(f'{value:.3g}'):g} {model.unit}".strip()


def _named(samples: Iterable[str]) -> str:
    names = list(samples)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
