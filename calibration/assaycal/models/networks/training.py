"""Levenberg-Marquardt training in which the data set the weight decay (MacKay's evidence framework).

The cost is ``precision * sum(share * residual**2) + sum(decay * weight**2)``. Rounds of descent alternate
with new estimates of the noise precision and of one decay for each group of weights, so no samples are
spent on a monitoring set, and no learning rate, momentum or number of iterations is left to choose.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.models.networks.architecture import jacobian, respond, split_weights
from assaycal.spectra.spectrum import Array

_ROUNDS = 16
_STEPS_PER_ROUND = 6
_FIRST_DECAY = 100.0
_FIRST_PRECISION = 30.0
# Centred targets make the output's bias look certain. Learning its decay would then reward interpolation.
_BIAS_DECAY = 0.1
_LARGEST_CHANGE = 10.0
_DECAY_RANGE = (1e-6, 1e8)
_LARGEST_PRECISION = 1e10
# An input's decay is pulled toward the trend of all inputs, with the force of this many known weights.
_TREND_FORCE = 2.0
# The output weight of a linear node only duplicates the scale of its input weights, so it is held at one.
_LINEAR_OUTPUT = 1.0


@dataclass(frozen=True, eq=False)
class Trained:
    """One trained network.

    Attributes:
        weights: As ``split_weights`` takes them.
        evidence: The log probability of the targets given the architecture, up to a constant.
        parameters: How many weights the data determine: the degrees of freedom that the network uses.
    """

    weights: Array
    evidence: float
    parameters: float


def train(
    nodes: str,
    inputs: Array,
    targets: Array,
    shares: Array,
    rng: np.random.Generator,
    *,
    relevance: bool,
    stiff: bool,
) -> Trained:
    """Train one network from a random start.

    Args:
        nodes: A letter for each hidden node.
        inputs: Shape (samples, inputs), centred, the largest of about unit variance.
        targets: Shape (samples,), centred and of unit variance.
        shares: Shape (samples,): how much of an independent observation each row is.
        rng: Draws the starting weights.
        relevance: Give each input its own decay (automatic relevance determination), not one for all.
        stiff: Start with strong decay and let go by degrees, which finds smooth nonlinear fits but can miss a
            signal that lies in faint inputs; otherwise start from the decay that suits a linear fit.
    """
    count = inputs.shape[1]
    # A sigmoid needs larger weights than a tanh to bend as much, and the decay would never let it start.
    as_tanh = nodes.replace("S", "T")
    descent = _Descent(as_tanh, inputs, targets, shares, _starting_weights(nodes, count, rng))
    groups = _decay_groups(nodes, count, relevance)[descent.free]
    decays, precision, samples = np.full(count + 3, _FIRST_DECAY), _FIRST_PRECISION, float(shares.sum())
    if not stiff:
        decays[:count], precision = _best_ridge(inputs, targets, shares)
        decays[count:] = 1.0
    evidence = -np.inf
    for _ in range(_ROUNDS):
        decays[-1] = _BIAS_DECAY
        decay = decays[groups]
        cost, curvature = descent.run(decay, precision)
        variances, log_determinant = _invert(curvature, decay)
        determined = np.clip(1 - decay * variances, 0, 1)
        previous = evidence
        evidence = -0.5 * (cost + log_determinant - np.log(decay).sum() - samples * np.log(precision))
        if abs(evidence - previous) < 0.02:
            break
        counts = np.bincount(groups, determined, len(decays)).astype(np.float64)
        squares = np.bincount(groups, descent.weights[descent.free] ** 2, len(decays)).astype(np.float64)
        wanted = counts / (squares + 1e-30)
        if relevance and count > 2:
            wanted[:count] = _toward_trend(counts[:count], squares[:count])
        decays = np.clip(np.clip(wanted, decays / _LARGEST_CHANGE, decays * _LARGEST_CHANGE), *_DECAY_RANGE)
        spare = max(samples - determined.sum(), 0.5)
        precision = min(spare / (descent.squared_error + 1e-30), _LARGEST_PRECISION)
    return Trained(_for_sigmoids(nodes, descent.weights), float(evidence), float(determined.sum()))


def _for_sigmoids(nodes: str, weights: Array) -> Array:
    """The same function with a sigmoid at each S, where there was a tanh: tanh(x) = 2 sigmoid(2x) - 1."""
    weights, sigmoid = weights.copy(), [letter == "S" for letter in nodes]
    hidden, output, _ = split_weights(nodes, weights)
    weights[-1] -= output[sigmoid].sum()
    hidden[sigmoid] *= 2
    output[sigmoid] *= 2
    return weights


def _best_ridge(inputs: Array, targets: Array, shares: Array) -> tuple[float, float]:
    """The decay and precision of the most probable ridge regression, from a scan that no optimum traps."""
    root = np.sqrt(shares)
    axes, singular, _ = np.linalg.svd(inputs * root[:, None], full_matrices=False)
    along, freedom = (targets * root) @ axes, shares.sum() - 1
    penalties = np.logspace(-10, 2, 25)
    growth = 1 + singular**2 / penalties[:, None]
    misfit = max(shares @ targets**2 - along @ along, 1e-12) + np.sum(along**2 / growth, axis=1)
    best = np.argmin(freedom * np.log(misfit) + np.log(growth).sum(axis=1))
    precision = min(freedom / misfit[best], _LARGEST_PRECISION)
    return float(np.clip(penalties[best] * precision, *_DECAY_RANGE)), float(precision)


def _starting_weights(nodes: str, inputs: int, rng: np.random.Generator) -> Array:
    weights = np.zeros(len(nodes) * (inputs + 2) + 1)
    hidden, output, _ = split_weights(nodes, weights)
    for node, letter in enumerate(nodes):
        if letter == "L":
            output[node] = _LINEAR_OUTPUT
        else:
            hidden[node] = np.append(rng.normal(0, 0.3 / np.sqrt(inputs), inputs), rng.normal(0, 0.5))
            output[node] = rng.normal(0, 0.3)
    return weights


def _decay_groups(nodes: str, inputs: int, relevance: bool) -> NDArray[np.intp]:
    """Each weight's group: its input's (or 0), then the hidden biases, output weights and output bias."""
    into_node = np.append(np.arange(inputs) if relevance else np.zeros(inputs, dtype=np.intp), inputs)
    return np.concatenate([np.tile(into_node, len(nodes)), np.full(len(nodes), inputs + 1), [inputs + 2]])


def _toward_trend(counts: Array, squares: Array) -> Array:
    """Decays of ordered inputs. Each has only a few weights behind it, so alone it would chase noise."""
    order = np.column_stack([np.ones(len(counts)), np.arange(len(counts))])
    weighted = order.T * (counts + 0.01)
    line = np.linalg.solve(weighted @ order, weighted @ np.log((counts + 1e-3) / (squares + 1e-12)))
    trend = np.exp(np.clip(order @ line, *np.log(_DECAY_RANGE)))
    decays: Array = (counts + _TREND_FORCE) / (squares + _TREND_FORCE / trend)
    return decays


def _invert(curvature: Array, decay: Array) -> tuple[Array, float]:
    """The diagonal of the inverse of the cost's Hessian, and the log of its determinant."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    # On noise-free data the curvature dwarfs the decay, and its rounding error alone can be indefinite.
    floor = 1e-13 * np.diagonal(curvature)
    factor, _ = dpotrf(curvature + np.diag(decay + floor), lower=1)
    inverse, _ = dtrtri(factor, lower=1)
    return np.einsum("ij,ij->j", inverse, inverse), 2 * float(np.log(np.diagonal(factor)).sum())


class _Descent:
    """The weights, and Levenberg-Marquardt's damping, as they pass from round to round."""

    def __init__(self, nodes: str, inputs: Array, targets: Array, shares: Array, weights: Array) -> None:
        self._nodes, self._targets, self._scale = nodes, targets, np.sqrt(shares)
        self._inputs = np.vstack([inputs.T, np.ones(len(inputs))])
        self._damping = 1.0
        self.weights = weights
        self._residuals = self._residuals_at(weights)
        held = np.zeros_like(weights)
        hidden, output, _ = split_weights(nodes, held)
        linear = [letter == "L" for letter in nodes]
        hidden[linear, -1] = output[linear] = 1  # a linear node's bias duplicates the output's
        self.free = np.flatnonzero(held == 0)

    @property
    def squared_error(self) -> float:
        return float(self._residuals @ self._residuals)

    def run(self, decay: Array, precision: float) -> tuple[float, Array]:
        """Take a few steps downhill; give the cost and the Gauss-Newton curvature of its error term."""
        cost = precision * self.squared_error + float(decay @ self.weights[self.free] ** 2)
        for _ in range(_STEPS_PER_ROUND):
            slopes = jacobian(self._nodes, self.weights, self._inputs)[self.free]
            slopes *= self._scale
            curvature = precision * (slopes @ slopes.T)
            downhill = precision * (slopes @ self._residuals) - decay * self.weights[self.free]
            before, cost = cost, self._step(curvature, downhill, decay, precision, cost)
            if before - cost < 0.05:
                break
        return cost, curvature

    def _step(self, curvature: Array, downhill: Array, decay: Array, precision: float, cost: float) -> float:
        from scipy.linalg.lapack import dposv

        for _ in range(12):
            _, change, failed = dposv(curvature + np.diag(decay + self._damping), downhill)
            if not failed:
                weights = self.weights.copy()
                weights[self.free] += change
                residuals = self._residuals_at(weights)
                trial = float(precision * (residuals @ residuals) + decay @ weights[self.free] ** 2)
                if trial < cost:
                    self.weights, self._residuals = weights, residuals
                    self._damping = max(self._damping / 3, _DECAY_RANGE[0])
                    return trial
            self._damping *= 4
        self._damping = 1.0
        return cost

    def _residuals_at(self, weights: Array) -> Array:
        return self._scale * (self._targets - respond(self._nodes, weights, self._inputs))
