"""Which method answers a request, whether it can, and which of the standards it can use."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import TransferError
from assaycal.runs.resolution.resolver import Resolver
from assaycal.spectra.spectrum import SampleSet
from assaycal.transfer import METHODS
from assaycal.transfer.base import Method, Options
from assaycal.transfer.standards.table import Standards

FOR_RUNS = "second-order"
_FEWEST_PAIRS = 3


def resolve(name: str, options: Options, calibration: Calibration, secondary: SampleSet, paired: bool) -> str:
    """The method to run. Refuses one that can't serve this calibration or doesn't know these options."""
    if name not in METHODS:
        raise TransferError(f"{name!r} is not a transfer method; choose from {', '.join(METHODS)}")
    if not len(secondary):
        raise TransferError("there are no standards; measure five to ten on the new instrument")
    order = len(calibration.grid.shape)
    if name == "auto" and order == 2 and paired:
        name = FOR_RUNS
    if name != FOR_RUNS and any(isinstance(model.model, Resolver) for model in calibration.models):
        raise TransferError(
            f"a calibration by mcr is carried over by {FOR_RUNS} alone, from runs that both instruments "
            "measured; give such pairs, or calibrate again with these standards"
        )
    method = METHODS[name]
    if order not in method.orders:
        others = ", ".join(other for other, entry in METHODS.items() if order in entry.orders)
        takes = "single spectra" if order == 1 else "second-order runs"
        raise TransferError(f"{name} can't serve a calibration on {takes}; choose from {others}")
    if method.refits and calibration.calibration_set is None:
        raise TransferError(
            f"{name} refits the model, but this one was imported without its spectra; "
            "use auto or bias, or import it again with its spectra"
        )
    for option in (field.name for field in fields(options) if getattr(options, field.name) != field.default):
        if option not in method.options:
            takers = ", ".join(other for other, entry in METHODS.items() if option in entry.options)
            raise TransferError(f"{name} has no option {option!r}; it belongs to {takers}")
    _check_values(options, len(calibration.grid.x))
    return name


def _check_values(options: Options, channels: int) -> None:
    if (window := options.window) is not None and not (window % 2 == 1 and 1 <= window <= min(channels, 201)):
        raise TransferError(f"the window is {window}; give an odd width from 1 to {min(channels, 201)}")
    if options.tolerance is not None and not 1e-7 <= options.tolerance <= 1e3:
        raise TransferError(
            f"the tolerance is {options.tolerance:g}; give one from 1e-7 to 1000, such as 0.01"
        )
    if options.factors is not None and options.factors < 1:
        raise TransferError(f"factors is {options.factors}; it must be at least 1")


def usable(
    standards: Standards, name: str, method: Method, properties: Sequence[str]
) -> tuple[Standards, list[str], list[str]]:
    """Those that the method can use, what to say of the rest, and what to say of them. Refuses too few."""
    paired, referenced = standards.paired, np.isfinite(standards.references).sum(axis=1) > 0
    kept, lack, remedy = {
        "pairs": (
            paired,
            "unpaired, with no spectrum from the primary instrument",
            "use the calibration's sample ids, give the primary's spectra, or use gmr or update",
        ),
        "references": (referenced, "without reference values", f"add values of {', '.join(properties)}"),
        "either": (
            paired | referenced,
            "unpaired and without reference values",
            f"use the calibration's sample ids, give the primary's spectra, or add {', '.join(properties)}",
        ),
    }[method.uses]
    unused = [] if kept.all() else [f"{lack}, and not used: {standards.named(~kept)}"]
    if kept.sum() < method.fewest:
        raise TransferError(
            f"too few standards: {name} needs at least {method.fewest}, and can use {kept.sum()}; "
            + (f"{unused[0]}; {remedy}" if unused else "measure five to ten")
        )
    notices = []
    if method.uses == "either" and paired.any() and (alone := kept & ~paired).any():
        notices.append(f"unpaired, and used by their reference values alone: {standards.named(alone)}")
    standards = standards.take(kept)
    if method.uses == "references":
        standards = replace(standards, predicted=np.full_like(standards.predicted, np.nan)).without_pairs()
    elif method.uses == "either" and standards.paired.sum() < min(_FEWEST_PAIRS, len(standards)):
        standards = standards.without_pairs()
    for known, each in zip(np.isfinite(standards.truth).sum(axis=0), properties, strict=True):
        if known < min(len(standards), 2):
            raise TransferError(
                f"too few standards have a reference value of {each} ({known} of {len(standards)}), so it "
                "can't be transferred; add its values, or give the primary's spectra of the same samples"
            )
    return standards, unused, notices
