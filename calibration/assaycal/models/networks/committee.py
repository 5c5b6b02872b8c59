"""The stored form of every network method: a linear map to the inputs, and networks whose mean is taken."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.models.networks.architecture import activate
from assaycal.preprocessing.snv import Snv
from assaycal.spectra import Array
from assaycal.stored import stored


@stored("network-inputs")
@dataclass(frozen=True, eq=False)
class Inputs:
    """From preprocessed rows to a network's inputs.

    Attributes:
        projection: Shape (inputs, size).
        normaliser: Takes each row's offset and scale out first.
    """

    mean: Array
    projection: Array
    normaliser: Snv | None = None

    def first(self, count: int) -> Inputs:
        return replace(self, projection=self.projection[:count])

    def centre(self, rows: Array) -> Array:
        return (rows if self.normaliser is None else self.normaliser.apply(rows)) - self.mean

    def encode(self, rows: Array) -> Array:
        """Shape (n, inputs)."""
        return self.centre(rows) @ self.projection.T


@stored("network-candidate")
@dataclass(frozen=True)
class Candidate:
    """A network that was cross-validated, and what became of it.

    Attributes:
        approximation: Ibrahim and Wahba's degree of approximation, with c = 1 and errors in percent.
    """

    description: str
    rmsec: float
    rmsecv: float
    approximation: float
    verdict: str


@stored("committee")
@dataclass(frozen=True, eq=False)
class Committee:
    """Networks of one architecture, trained from different starts. The most probable comes first.

    Attributes:
        nodes: A letter for each hidden node.
        hidden: The weights into them, shape (nodes, members, inputs).
        biases: Shape (nodes, members).
        output: The weights out of them, in the property's unit and divided by the number of members;
            shape (nodes, members).
        candidates: The networks that it was chosen from.
    """

    inputs: Inputs
    nodes: str
    hidden: Array
    biases: Array
    output: Array
    intercept: float
    candidates: tuple[Candidate, ...] = ()

    def predict(self, rows: Array) -> Array:
        net = self.hidden @ self.inputs.encode(rows).T + self.biases[:, :, None]
        return self.output.ravel() @ activate(self.nodes, net).reshape(self.output.size, -1) + self.intercept

    def carried_forward(self, rows: Array) -> Array:
        """The square root of the variance that each channel carries to each node of the first member.

        This is Figure 6 of Gemperline, Long and Gregoriou. Returns shape (nodes, size).
        """
        spread: Array = self.inputs.centre(rows).std(axis=0, ddof=1)
        return np.abs(self.hidden[:, 0] @ self.inputs.projection) * spread
