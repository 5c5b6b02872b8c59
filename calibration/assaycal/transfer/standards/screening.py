"""Finding broken standards and grossly wrong reference values, so that a transfer can go on without them."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array
from assaycal.transfer.figures import own_error, values_of
from assaycal.transfer.standards.table import Mask, Standards

_FAR = 6.0  # times the usual
_FEWEST = 3  # among two, neither is the odd one
_FEWEST_FOR_A_BASELINE = 10  # channels
_MAD = 1.4826


def screened(calibration: Calibration, standards: Standards) -> tuple[Standards, list[str]]:
    """The standards that can be trusted, and a notice for each kind of fault that was found."""
    notices = []
    for test, fault in (
        (odd_differences, "the instruments differ far more than on the other standards"),
        (_odd_spectra, "the spectrum is far more unlike the calibration's than the other standards are"),
        (_odd_predictions, "its prediction changes between the instruments far more than the others' do"),
    ):
        if (broken := test(calibration, standards)).any() and 2 * broken.sum() <= len(standards):
            notices.append(
                f"{standards.named(broken)}: left out as broken, since {fault}; "
                "check the sample and its id, and measure it again"
            )
            standards = standards.take(~broken)
    seen = np.where(standards.paired[:, None], standards.predicted, _values(calibration, standards))
    references = standards.references.copy()
    for column, model in enumerate(calibration.models):
        for group in (standards.paired, ~standards.paired):
            misses = np.where(group, references[:, column] - seen[:, column], np.nan)
            if (wrong := far_out(misses, _least_error(calibration, seen)[column])).any():
                notices.append(
                    f"{standards.named(wrong)}: the reference value of {model.name} is left out, since it is "
                    "far from what the spectrum and the other standards say; check it"
                )
                references[wrong, column] = np.nan
    standards = replace(standards, references=references)
    return standards.take(np.isfinite(standards.truth).sum(axis=1) > 0), notices


def far_out(values: Array, least_spread: float) -> Mask:
    """Those far from the median of the known ones. The fewer they are, the less is known of their spread."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST:
        return np.zeros(len(values), bool)
    centre = np.median(known)
    spread = _MAD * float(np.median(np.abs(known - centre))) * (len(known) + 1) / (len(known) - 1)
    return np.asarray(np.abs(values - centre) > _FAR * max(spread, least_spread))


def odd_differences(calibration: Calibration, standards: Standards) -> Mask:
    """Pairs whose difference is many times further from the usual one than is usual.

    It must also exceed what sets two samples apart, or a quiet instrument would have broken standards.
    """
    odd, paired, stored = np.zeros(len(standards), bool), standards.paired, calibration.calibration_set
    if paired.sum() < 2 or standards.secondary.shape != standards.primary.shape:
        return odd
    differences = without_baselines(standards.secondary[paired] - standards.primary[paired])
    if len(differences) >= _FEWEST:
        differences -= np.median(differences, axis=0)
    distances = np.linalg.norm(differences, axis=1)
    samples = standards.primary[paired] if stored is None or not len(stored) else stored.rows
    spread = np.median(np.linalg.norm(without_baselines(samples - samples.mean(axis=0)), axis=1))
    odd[paired] = distances > max(_FAR * np.quantile(distances, 0.5, method="lower"), spread)
    return odd


def _odd_spectra(calibration: Calibration, standards: Standards) -> Mask:
    """Without a pair, what the model leaves unexplained stands in for the difference."""
    odd, alone = np.zeros(len(standards), bool), ~standards.paired
    for model in calibration.models if len(standards) >= _FEWEST and alone.any() else ():
        if model.limits is not None:
            residuals = model.limits.subspace.residuals(model.pipeline.apply(standards.secondary))
            q = np.sum((residuals - np.median(residuals, axis=0)) ** 2, axis=1)
            odd |= alone & (q > _FAR**2 * max(float(np.median(q)), model.limits.q / _FAR))
    return odd


def _odd_predictions(calibration: Calibration, standards: Standards) -> Mask:
    """A spike is small in a spectrum, and can be large in a prediction."""
    changes = _values(calibration, standards) - standards.predicted
    least = _least_error(calibration, standards.predicted)
    return np.asarray(np.any([far_out(*each) for each in zip(changes.T, least, strict=True)], axis=0))


def _values(calibration: Calibration, standards: Standards) -> Array:
    return values_of(calibration.models, standards.secondary)


def _least_error(calibration: Calibration, values: Array) -> list[float]:
    """Each model's own error. One that doesn't know it is given a tenth of the standards' spread."""
    known = [each[np.isfinite(each)] for each in values.T]
    spreads = [
        float(np.median(np.abs(each - np.median(each)))) * _MAD if len(each) else 0.0 for each in known
    ]
    return [
        max(own_error(model, 0.1 * spread), 0.01 * spread)
        for model, spread in zip(calibration.models, spreads, strict=True)
    ]


def without_baselines(rows: Array) -> Array:
    """Each row less its parabola, since baselines don't repeat from one measurement to the next."""
    if rows.shape[1] < _FEWEST_FOR_A_BASELINE:
        return rows
    baselines = np.linalg.qr(np.vander(np.linspace(-1, 1, rows.shape[1]), 3))[0]
    return np.asarray(rows - rows @ baselines @ baselines.T)
