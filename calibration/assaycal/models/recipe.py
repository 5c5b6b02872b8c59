"""The settings from which a property's model is built."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from assaycal.spectra.grid import Ranges
from assaycal.support.stored import stored

Setting = str | int | float | bool


@stored("recipe")
@dataclass(frozen=True)
class Recipe:
    """What was asked for. Whatever it leaves open, the method chooses.

    Attributes:
        ranges: The parts of the axis to keep, before any other step; all of it if there are none.
        factors: The number of latent variables; None to choose it by cross-validation.
        max_factors: The most that are tried.
        folds: The number of folds of the cross-validation.
        options: Settings that only some methods have, such as a network's hidden nodes.
    """

    method: str = "pls"
    preprocess: str = ""
    ranges: Ranges = ()
    factors: int | None = None
    max_factors: int = 20
    folds: int = 10
    seed: int = 0
    options: Mapping[str, Setting] = field(default_factory=dict)
