"""Ridge regressions on the calibration set, prepared so that adding lab samples costs next to nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.monitoring.learning.lesson import VIEWS
from assaycal.spectra.spectrum import Array

_MOST_ROWS = 600  # The work is cubic in the rows.
_FEWEST_ROWS = 10
_FEWEST_CHANNELS = {"spectrum": 3, "shape": 30}
_PENALTIES = np.logspace(-10, 0, 31)  # of the largest eigenvalue


@dataclass(frozen=True, eq=False)
class Ridge:
    """A regression on one view of the spectra, with each channel divided by its noise.

    With ``X`` the centred, scaled calibration rows, the coefficients have the covariance
    ``(X'X + penalty I)^-1`` in units of the error's variance. Updating them by that is an exact refit.

    Attributes:
        centre: With ``noise`` and ``coefficients``, shape (size,), for the view as it comes.
        directions: Shape (rank, size), such that the covariance is ``(I - D'D) / penalty``.
        error: The root mean squared leave-one-out error.
    """

    view: str
    centre: Array
    noise: Array
    level: float
    coefficients: Array
    directions: Array
    penalty: float
    error: float

    @classmethod
    def fit(cls, view: str, preprocessed: Array, y: Array, weights: Array) -> Ridge | None:
        """The penalty is chosen by leave-one-out. None for spectra that don't vary."""
        rows = _viewed(view, preprocessed)
        noise = np.pad(np.diff(rows, 2, axis=1).std(axis=0), 1, mode="edge")
        if not (usual := np.median(noise)) > 0:
            return None
        noise += 1e-3 * usual
        share, root = weights / weights.sum(), np.sqrt(weights)
        centre, level = share @ rows, float(share @ y)
        x, target = (rows - centre) / noise * root[:, None], (y - level) * root
        values, vectors = np.linalg.eigh(x @ x.T)
        values, along = values.clip(0), vectors.T @ target
        penalties = values[-1] * _PENALTIES
        kept = values[:, None] / (values[:, None] + penalties)
        spare = (1 - share[:, None] - vectors**2 @ kept).clip(1e-12)
        press = np.sum(((target[:, None] - vectors @ (kept * along[:, None])) / spare) ** 2, axis=0)
        penalty = float(penalties[press.argmin()])
        shrunk = np.sqrt(values + penalty)
        directions = (vectors / shrunk).T @ x
        coefficients = (along / shrunk) @ directions / noise
        error = float(np.sqrt(press.min() / weights.sum()))
        return cls(view, centre, noise, level, coefficients, directions, penalty, error)

    def meet(self, preprocessed: Array) -> tuple[Array, Array, Array]:
        """For n new spectra: their predictions, their centred views (n, size), and how a residual on each
        moves the coefficients (n, size). The product of the last two is the predictions' covariance.
        """
        centred = _viewed(self.view, preprocessed) - self.centre
        x = centred / self.noise
        pull = (x - x @ self.directions.T @ self.directions) / (self.penalty * self.noise)
        return self.level + centred @ self.coefficients, centred, pull


def ridges(calibration: Calibration, name: str) -> tuple[Ridge, ...]:
    """Empty without a calibration set, and for runs, where a regression can't cope with unknown peaks."""
    model, known = calibration.model(name), calibration.calibration_set
    if known is None or known.grid.times is not None or name not in known.references:
        return ()
    problem = known.problem(name, model.recipe)
    if (count := len(problem.y)) < _FEWEST_ROWS:
        return ()
    used = np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int)
    rows = model.pipeline.apply(problem.rows[used])
    if not np.isfinite(rows).all():
        return ()
    views = (view for view, fewest in _FEWEST_CHANNELS.items() if rows.shape[1] >= fewest)
    fits = (Ridge.fit(view, rows, problem.y[used], problem.weights[used]) for view in views)
    return tuple(fit for fit in fits if fit)


def _viewed(view: str, rows: Array) -> Array:
    return np.array([VIEWS[view](row) for row in rows])
