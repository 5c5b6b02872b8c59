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
    rmsecv: float | None = None


@stored("average")
@dataclass(frozen=True, eq=False)
class Average:
    """``sum of weight * model.predict(pipeline.apply(rows))``. The weights add up to 1."""

    members: tuple[Member, ...]

    def predict(self, rows: Array) -> Array:
        return self.predict_with_variance(rows)[0]

    def predict_with_variance(self, rows: Array) -> tuple[Array, Array]:
        """The weighted mean and variance of the members' values, each of shape (n,)."""
        values = np.array([member.model.predict(member.pipeline.apply(rows)) for member in self.members])
        weights = np.array([member.weight for member in self.members])
        mean = weights @ values
        return mean, weights @ (values - mean) ** 2
