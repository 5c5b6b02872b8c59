"""The stored form of every network method: networks on linear maps of the rows, whose mean is taken."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.models.networks.architecture import activate
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("network-inputs")
@dataclass(frozen=True, eq=False)
class Inputs:
    """From preprocessed rows to a network's inputs; ``projection`` has shape (inputs, size)."""

    mean: Array
    projection: Array

    def first(self, count: int) -> Inputs:
        return replace(self, projection=self.projection[:count])

    def encode(self, rows: Array) -> Array:
        """Shape (n, inputs)."""
        return (rows - self.mean) @ self.projection.T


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


@stored("network")
@dataclass(frozen=True, eq=False)
class Network:
    """One trained network.

    Attributes:
        nodes: A letter for each hidden node.
        hidden: The weights into them, shape (nodes, inputs).
        biases: Shape (nodes,).
        output: The weights out of them, in the property's unit, shape (nodes,).
    """

    inputs: Inputs
    nodes: str
    hidden: Array
    biases: Array
    output: Array
    intercept: float

    def predict(self, rows: Array) -> Array:
        net = self.hidden @ self.inputs.encode(rows).T + self.biases[:, None]
        return self.output @ activate(self.nodes, net) + self.intercept

    def carried_forward(self, rows: Array) -> Array:
        """The square root of the variance that each channel carries to each hidden node, shape (nodes, size).

        This is Figure 6 of Gemperline, Long and Gregoriou.
        """
        spread: Array = rows.std(axis=0, ddof=1)
        return np.abs(self.hidden @ self.inputs.projection) * spread


@stored("committee")
@dataclass(frozen=True, eq=False)
class Committee:
    """The mean of several networks, the leading one first, and the candidates that it was chosen from."""

    members: tuple[Network, ...]
    candidates: tuple[Candidate, ...] = ()

    def predict(self, rows: Array) -> Array:
        mean: Array = np.mean([member.predict(rows) for member in self.members], axis=0)
        return mean
