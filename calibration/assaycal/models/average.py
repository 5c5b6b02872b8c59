"""A weighted mean of models, each with preprocessing of its own."""

from dataclasses import dataclass, replace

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
        offset: Added to its values.
    """

    pipeline: Pipeline
    model: Model
    weight: float
    description: str = ""
    rmsecv: float | None = None
    offset: float | None = None

    def predict(self, rows: Array) -> Array:
        return self.model.predict(self.pipeline.apply(rows)) + (self.offset or 0.0)


@stored("average")
@dataclass(frozen=True, eq=False)
class Average:
    """``sum of weight * member.predict(rows)``. The weights add up to 1."""

    members: tuple[Member, ...]

    def predict(self, rows: Array) -> Array:
        return self.predict_with_variance(rows)[0]

    def predict_with_variance(self, rows: Array) -> tuple[Array, Array]:
        """The weighted mean and variance of the members' values, each of shape (n,)."""
        values = np.array([member.predict(rows) for member in self.members])
        weights = np.array([member.weight for member in self.members])
        mean = weights @ values
        return mean, weights @ (values - mean) ** 2

    def agreeing_on(self, rows: Array) -> "Average":
        """The same values, from members that are shifted to have one mean on these rows.

        Another instrument gives each member a bias of its own, which would pass for disagreement.
        """
        common = self.predict(rows).mean()
        shifts = [float(common - each.predict(rows).mean()) + (each.offset or 0.0) for each in self.members]
        return Average(tuple(replace(each, offset=by) for each, by in zip(self.members, shifts, strict=True)))
