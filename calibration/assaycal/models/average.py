"""A weighted mean of models, each with preprocessing of its own."""

from dataclasses import dataclass

import numpy as np

from assaycal.models.base import Model
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("member")
@dataclass(frozen=True, eq=False)
class Member:
    """One model of an average.

    Attributes:
        pipeline: Takes the rows that the average is given, which have been through the property's own.
        description: For people to read, such as ``pls, snv``.
    """

    pipeline: Pipeline
    model: Model
    weight: float
    description: str = ""


@stored("average")
@dataclass(frozen=True, eq=False)
class Average:
    """``sum of weight * model.predict(pipeline.apply(rows))``. The weights add up to 1."""

    members: tuple[Member, ...]

    def predict(self, rows: Array) -> Array:
        values = np.zeros(len(rows))
        for member in self.members:
            values += member.weight * member.model.predict(member.pipeline.apply(rows))
        return values
