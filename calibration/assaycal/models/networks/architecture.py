"""A network with one hidden layer of mixed nodes: Gemperline's notation, its output and its derivatives."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.spectra.spectrum import Array

MAX_NODES = 32


def _sigmoid(net: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * net)  # 1 / (1 + exp(-net)), which cannot overflow in this form


# For each letter: the node's output from its net input, and its slope from the net input and that output.
NODES: dict[str, tuple[Callable[[Array], Array], Callable[[Array, Array], Array]]] = {
    "L": (lambda net: net, lambda net, out: np.ones_like(net)),
    "S": (_sigmoid, lambda net, out: out * (1 - out)),
    "T": (np.tanh, lambda net, out: 1 - out * out),
    "Q": (np.square, lambda net, out: 2 * net),
}


@dataclass(frozen=True)
class Architecture:
    """``3LS`` is three inputs, a linear and a sigmoid node. A part left out is chosen automatically."""

    inputs: int | None = None
    nodes: str = ""

    @classmethod
    def parse(cls, notation: str) -> Architecture:
        match = re.fullmatch(r"([1-9][0-9]{0,3})?([LSTQ]*)", notation.strip().upper())
        if not match or not match[0] or len(match[2]) > MAX_NODES:
            raise CalibrationError(
                f"{notation!r} is not a network; give the number of inputs and then a letter for each of at "
                f"most {MAX_NODES} hidden nodes (L linear, S sigmoid, T tanh, Q quadratic), as in 3LS"
            )
        return cls(int(match[1]) if match[1] else None, match[2])

    def __str__(self) -> str:
        return f"{self.inputs or ''}{self.nodes}"


def activate(nodes: str, net: Array) -> Array:
    """The outputs of hidden nodes from their net inputs, both of shape (len(nodes), ...)."""
    return np.array([NODES[letter][0](row) for letter, row in zip(nodes, net, strict=True)])


def split_weights(nodes: str, weights: Array) -> tuple[Array, Array, float]:
    """The parts of a weight vector.

    Returns:
        The weights into the hidden nodes, shape (nodes, inputs + 1) with each node's bias last; the weights
        from them to the output, shape (nodes,); and the output's bias.
    """
    count = len(nodes)
    return weights[: -count - 1].reshape(count, -1), weights[-count - 1 : -1], float(weights[-1])


def respond(nodes: str, weights: Array, inputs: Array) -> Array:
    """The network's output, shape (samples,). ``inputs`` is (inputs + 1, samples), its last row all ones."""
    hidden, output, bias = split_weights(nodes, weights)
    return output @ activate(nodes, hidden @ inputs) + bias


def jacobian(nodes: str, weights: Array, inputs: Array) -> Array:
    """The derivative of ``respond`` by each weight, shape (weights, samples)."""
    hidden, output, _ = split_weights(nodes, weights)
    width, samples = inputs.shape
    derivatives = np.empty((len(weights), samples))
    for node, (letter, net) in enumerate(zip(nodes, hidden @ inputs, strict=True)):
        function, slope = NODES[letter]
        derivatives[hidden.size + node] = out = function(net)
        np.multiply(
            inputs, output[node] * slope(net, out), out=derivatives[node * width : (node + 1) * width]
        )
    derivatives[-1] = 1
    return derivatives
